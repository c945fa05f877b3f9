"""The HP 4280A 1 MHz C meter. Provisional: no programming manual was available."""

from semibench.drivers.models.hp4280a.instrument import Hp4280a

__all__ = ["Hp4280a"]
