"""Finds out which VISA there is, who answers, and whether the drivers work on this bench."""

import struct
import sys
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import ExitStack
from importlib.metadata import version
from typing import Literal, NamedTuple

from semibench._version import __version__
from semibench.config.toml_file import located
from semibench.conformance.fixture import NotApplicable
from semibench.conformance.suite import checks_for
from semibench.drivers.bench import Bench
from semibench.errors import InputError, InstrumentError, MeasurementError, suggest
from semibench.units import parse_quantity

_GPIB_LIBRARIES = {
    "win32": "NI-VISA with NI-488.2, or the Keysight IO Libraries, whichever made your adapter",
    "darwin": "NI-VISA with NI-488.2",
}


class Finding(NamedTuple):
    verdict: Literal["ok", "failed", "skipped", "note"]
    text: str


def visa_findings() -> Iterator[Finding]:
    from pyvisa.ctwrapper.highlevel import IVIVisaLibrary

    bits = 8 * struct.calcsize("P")
    python = ".".join(map(str, sys.version_info[:3]))
    yield Finding("ok", f"semibench {__version__} on Python {python}, {bits} bits, {sys.platform}")
    yield Finding(
        "ok",
        f"PyVISA {version('pyvisa')} with pyvisa-py {version('pyvisa-py')}, which reaches LAN and "
        "serial instruments, and GPIB ones behind a Prologix adapter",
    )
    problems = []
    for path in IVIVisaLibrary.get_library_paths():
        try:
            IVIVisaLibrary(path)
        except OSError:
            problems.append(f"{path} does not load, most likely as it is not of {bits} bits. ")
        else:
            yield Finding("ok", f"the vendor's VISA library {path}")
            return
    advice = _GPIB_LIBRARIES.get(sys.platform, "NI-VISA, or linux-gpib with its Python binding")
    yield Finding(
        "note",
        f"no vendor's VISA library was found. {''.join(problems)}For any other GPIB adapter, "
        f"install {advice}, for {bits} bits.",
    )


def instrument_findings(bench: Bench) -> Iterator[Finding]:
    """Each instrument is asked who it is, and its outputs are turned off."""
    with ExitStack() as stack:
        for context in bench.while_open:
            stack.enter_context(context())
        try:
            problems = bench.rack.connect_each(bench.opener)
        finally:
            bench.rack.disconnect()
    for instrument in bench.rack.instruments.values():
        if instrument in problems:
            yield Finding("failed", str(problems[instrument]))
        elif not instrument.has_bus:
            yield Finding("skipped", f"{instrument.label} is set by hand")
        elif instrument.identity:
            yield Finding("ok", f"{instrument.label} is {instrument.identity}; its outputs are off")
        else:
            yield Finding("skipped", f"{instrument.label} is left alone while another one fails")


def parse_fixture(words: Sequence[str], bench: Bench) -> dict[str, float]:
    """The resistance on each terminal, from ``open`` or from such as ``drain=10 kohm``."""
    resistances, wired = {}, bench.file.tables.wiring
    for word in words:
        terminal, _, ohms = (part.strip() for part in word.partition("="))
        with located(f"--exercise {word}"):
            if terminal == "open" and not ohms:
                continue
            if terminal not in wired or not ohms:
                raise InputError(f'write "open", or TERMINAL=10kohm. {suggest(terminal, wired)}')
            resistances[terminal] = parse_quantity(ohms, "ohm")
            if not 1e3 <= resistances[terminal] <= 1e7:
                raise InputError("take a resistor of 1 kohm to 10 Mohm.")
    return resistances


def exercise_findings(
    bench: Bench, resistances: Mapping[str, float]
) -> Generator[Finding, None, None]:
    """Puts up to 1 V and 1 mA on each terminal, within the limits."""
    with bench:
        if bench.scene is not None and not resistances:
            bench.scene.set("probes", "up")
        for check in checks_for(bench, resistances):
            try:
                check.run()
                finding = Finding("ok", check.title)
            except NotApplicable as reason:
                finding = Finding("skipped", f"{check.title}: {reason}")
            except (InputError, InstrumentError, MeasurementError) as error:
                finding = Finding("failed", f"{check.title}: {error}")
            bench.off()
            yield finding
