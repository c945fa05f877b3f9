"""The Lake Shore 331, 335 and 336, and the heated stage that they control."""

from semibench.sim_instruments.responders.lakeshore33x.responder import LakeShore33x

__all__ = ["LakeShore33x"]
