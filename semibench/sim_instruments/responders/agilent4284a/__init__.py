"""A simulated 4284A or E4980A LCR meter."""

from semibench.sim_instruments.responders.agilent4284a.responder import Agilent4284a

__all__ = ["Agilent4284a"]
