"""The sequences, by the ``sequence`` of a plan step."""

from semibench.registry import Registry
from semibench.sequences.sequence import Sequence

_HERE = "semibench.sequences"

SEQUENCES: Registry[type[Sequence]] = Registry(
    "sequence",
    "semibench.sequences",
    {
        "transfer": f"{_HERE}.transfer:Transfer",
        "output": f"{_HERE}.output:Output",
        "cv": f"{_HERE}.cv:CapacitanceVoltage",
        "cf": f"{_HERE}.cf:CapacitanceFrequency",
        "ct": f"{_HERE}.ct:CapacitanceTime",
        "transient": f"{_HERE}.transient:Transient",
        "stress": f"{_HERE}.stress:Stress",
        "iv": f"{_HERE}.iv:CurrentVoltage",
        "decay": f"{_HERE}.decay:Decay",
        "impedance": f"{_HERE}.impedance:Impedance",
        "gummel": f"{_HERE}.gummel:Gummel",
        "collector": f"{_HERE}.collector:Collector",
        "operator": f"{_HERE}.operator:OperatorStep",
    },
)
