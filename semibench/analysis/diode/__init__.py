"""Diodes, solar cells, Schottky contacts and IGBTs."""

from semibench.analysis.diode.classical import cheung, kaminski, norde, standard, werner
from semibench.analysis.diode.decay import ocvd
from semibench.analysis.diode.exponential import cdem, rank, sem, vdem
from semibench.analysis.diode.gated import igbt
from semibench.analysis.diode.local_ideality import ideality
from semibench.analysis.diode.solar import figures
from semibench.analysis.diode.temperature import activation, chot, richardson

__all__ = [
    "activation",
    "cdem",
    "cheung",
    "chot",
    "figures",
    "ideality",
    "igbt",
    "kaminski",
    "norde",
    "ocvd",
    "rank",
    "richardson",
    "sem",
    "standard",
    "vdem",
    "werner",
]
