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
        "operator": f"{_HERE}.operator:OperatorStep",
    },
)
