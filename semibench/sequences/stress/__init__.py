"""Bias-stress campaigns: phases of stress and relaxation, with readouts at planned times."""

from semibench.sequences.stress.step import Stress

__all__ = ["Stress"]
