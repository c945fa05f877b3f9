"""How the instruments of a bench file are reached, by a run or from outside it."""

import os

from semibench.config.bench_file import BenchFile
from semibench.drivers.clock import RealClock
from semibench.drivers.prologix import PrologixOpener, gpib_place
from semibench.drivers.rack import Rack
from semibench.drivers.transport import Opener, VisaOpener
from semibench.errors import InputError


def opener_for(file: BenchFile) -> Opener:
    visa = file.tables.visa
    if (visa.library or os.environ.get("PYVISA_LIBRARY", "")).endswith("@semibench"):
        raise InputError(
            f"{file.source}: its VISA library is the simulator, so the run would pass for a real "
            "one. Leave visa.library and PYVISA_LIBRARY out, and add --simulate."
        )
    direct = VisaOpener(visa.library)
    return PrologixOpener(visa.prologix, direct) if visa.prologix else direct


def lock_names(file: BenchFile, rack: Rack) -> list[str]:
    """An adapter serves one program at a time, so it stands for every instrument behind it."""
    adapter = file.tables.visa.prologix
    return list(dict.fromkeys(adapter if adapter and gpib_place(a) else a for a in rack.addresses))


def make_all_safe(file: BenchFile) -> None:
    """Turn every output off at once, without asking who holds the instruments."""
    rack = Rack(file, RealClock())
    try:
        rack.connect(opener_for(file))
    finally:
        rack.disconnect()
