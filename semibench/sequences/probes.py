"""What each oscilloscope channel watches, from the bench's [probes]."""

from typing import NamedTuple

from semibench.config.toml_file import located
from semibench.drivers.bench import Bench
from semibench.drivers.roles.amplifier import Amplifier
from semibench.drivers.roles.oscilloscope import Oscilloscope, ScopeChannel
from semibench.errors import InputError


class Probe(NamedTuple):
    terminal: str
    amplifier: Amplifier | None
    """Through which it shows the terminal's current; without one it shows the voltage."""


def find_probes(bench: Bench, driven: str) -> tuple[Oscilloscope, dict[int, Probe]]:
    """By channel number, with the one on the driven terminal first."""
    table = bench.file.tables.probes
    if driven not in table:
        raise InputError(
            f"the oscilloscope triggers on the {driven}, but no channel watches it. Add "
            f'{driven} = "scope.ch1" under [probes] in {bench.file.source}.'
        )
    scopes: list[Oscilloscope] = []
    probes: dict[int, Probe] = {}
    for watched in dict.fromkeys((driven, *table)):
        with located(f"{bench.file.source}: probes.{watched}"):
            channel = bench.rack.port(table[watched])
            if not isinstance(channel, ScopeChannel):
                raise InputError(f"'{channel.name}' is {channel.role}, not {ScopeChannel.role}.")
            scopes.append(channel.scope)
            if channel.scope is not scopes[0]:
                raise InputError("the probes are on two oscilloscopes. Put them all on one.")
            if channel.number in probes:
                raise InputError(f"'{channel.name}' is used twice. Give each probe its own.")
            probes[channel.number] = _probe_on(bench, watched)
    return scopes[0], probes


def _probe_on(bench: Bench, watched: str) -> Probe:
    wiring = bench.file.tables.wiring
    if watched in wiring:
        return Probe(watched, None)
    port = bench.rack.instruments[watched].ports.get("")
    if not isinstance(port, Amplifier):
        raise InputError(f"'{watched}' is not {Amplifier.role}. Name the terminal instead.")
    for terminal, names in wiring.items():
        if watched in names:
            return Probe(terminal, port)
    raise InputError(f"'{watched}' is on no terminal. Add it under [wiring].")
