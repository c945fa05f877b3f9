"""The families of methods. Each entry is a tuple of methods."""

from functools import cache

from semibench.analysis.method import Method
from semibench.registry import Registry

FAMILIES: Registry[tuple[Method, ...]] = Registry(
    "family of methods",
    "semibench.methods",
    {
        "transfer": "semibench.analysis.transfer.methods:METHODS",
        "capacitance": "semibench.analysis.capacitance.methods:METHODS",
        "transient": "semibench.analysis.transient.methods:METHODS",
        "stress": "semibench.analysis.stress.methods:METHODS",
        "diode": "semibench.analysis.diode.methods:METHODS",
        "impedance": "semibench.analysis.impedance.methods:METHODS",
        "transistor": "semibench.analysis.transistor.methods:METHODS",
        "contacts": "semibench.analysis.contacts.methods:METHODS",
        "compact": "semibench.analysis.compact.methods:METHODS",
    },
)


@cache
def all_methods() -> tuple[Method, ...]:
    return tuple(method for family in FAMILIES.names() for method in FAMILIES[family])
