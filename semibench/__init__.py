"""Run a semiconductor device bench from probe to parameter."""

from importlib import import_module
from typing import TYPE_CHECKING

from semibench._version import __version__

if TYPE_CHECKING:
    from semibench.analysis.extraction import Extraction, extract
    from semibench.analysis.result import Parameter, Result
    from semibench.api.benches import open_bench
    from semibench.api.running import run_plan, run_sequence
    from semibench.drivers.bench import Bench
    from semibench.errors import InputError, InstrumentError, LimitError, SemibenchError
    from semibench.examples import copy_example
    from semibench.report import write_report
    from semibench.storage.measurement import Measurement, Run
    from semibench.storage.reading import read

__all__ = [
    "Bench",
    "Extraction",
    "InputError",
    "InstrumentError",
    "LimitError",
    "Measurement",
    "Parameter",
    "Result",
    "Run",
    "SemibenchError",
    "__version__",
    "copy_example",
    "extract",
    "open_bench",
    "read",
    "run_plan",
    "run_sequence",
    "write_report",
]

# Each name is imported on first use, so that `import semibench` and `--help` answer at once.
_HOMES = {
    "analysis.extraction": ("Extraction", "extract"),
    "analysis.result": ("Parameter", "Result"),
    "api.benches": ("open_bench",),
    "api.running": ("run_plan", "run_sequence"),
    "drivers.bench": ("Bench",),
    "errors": ("InputError", "InstrumentError", "LimitError", "SemibenchError"),
    "examples": ("copy_example",),
    "report": ("write_report",),
    "storage.measurement": ("Measurement", "Run"),
    "storage.reading": ("read",),
}


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
