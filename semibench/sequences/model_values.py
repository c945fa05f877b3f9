"""What only a simulated run can store: the parts that the modelled device's current is made of."""

import numpy as np

from semibench.sequences.session import Session
from semibench.storage.kinds import MODEL_VALUES
from semibench.storage.measurement import Measurement

_LABEL = "model values"
_MOST_VOLTAGES = 201


def store_components(session: Session, terminal: str, curve: Measurement) -> None:
    """At the voltages of a measured curve, if the device's model tells its current apart."""
    if session.finished(_LABEL):
        return
    # In compliance, some instruments report the level that was asked for and not reached.
    volts = np.unique(curve["v"][(curve.status == 0) & (np.abs(curve["v"]) <= 1e3)])
    if len(volts) > _MOST_VOLTAGES:
        volts = volts[np.linspace(0, len(volts) - 1, _MOST_VOLTAGES).round().astype(int)]
    parts = session.bench.components(terminal, volts.tolist())
    if not parts:
        return
    with session.table(
        MODEL_VALUES,
        ["v", *parts],
        label=_LABEL,
        units=dict.fromkeys(parts, "A"),
        attributes={"swept": "v", "of": curve.name},
    ) as table:
        table.extend([volts, *parts.values()], np.zeros(len(volts), np.uint8))
