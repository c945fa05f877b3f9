"""Parameters of MOS capacitors and junctions from capacitance against bias or time."""

from semibench.analysis.capacitance.doping_profile import profile
from semibench.analysis.capacitance.junction import grading, mott_schottky
from semibench.analysis.capacitance.mos_capacitor import mos
from semibench.analysis.capacitance.relaxation import recovery
from semibench.analysis.capacitance.segments import pairwise

__all__ = ["grading", "mos", "mott_schottky", "pairwise", "profile", "recovery"]
