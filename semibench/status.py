"""Bits of the status that is kept with every point. Their values are part of the file format."""

from typing import Final

COMPLIANCE: Final = 1
"""A source was at its limit, so the device did not see the programmed level."""

OVERFLOW: Final = 2
"""A reading was past its range, or a trace was clipped."""

SUSPECT: Final = 4
"""The instrument flagged the reading for another cause, such as oscillation."""

NAMES: Final = {COMPLIANCE: "compliance", OVERFLOW: "overflow", SUSPECT: "suspect"}
