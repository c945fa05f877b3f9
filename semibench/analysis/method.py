"""How a function on arrays is offered to ``extract``."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from semibench.analysis.result import Result
from semibench.storage.measurement import Measurement

Window: TypeAlias = tuple[float, float] | None


@dataclass(frozen=True)
class CurveMethod:
    """Gives one result per curve. ``extract`` labels it with the curve's name and conditions."""

    name: str
    kinds: tuple[str, ...]
    run: Callable[[Measurement, Window], Result]
    suits: Callable[[Measurement], bool] = lambda curve: True
    """Whether it runs unasked. A method that is asked for by name always runs."""


@dataclass(frozen=True)
class GroupMethod:
    """Works on several curves together, and labels its own results with `labelled`."""

    name: str
    kinds: tuple[str, ...]
    scope: Literal["measurement", "file", "series"]
    """The curves of one measurement, of one file, or of all the files given."""
    run: Callable[[Sequence[Measurement], Window], list[Result]]
    """May raise `Undetermined`, which is reported as an error of the file."""
    suits: Callable[[Sequence[Measurement]], bool] = lambda curves: True


Method: TypeAlias = CurveMethod | GroupMethod


def labelled(result: Result, curve: Measurement) -> Result:
    """The result with the source, name, conditions and warnings of the curve that it came from."""
    sizes = {key: curve.number(key) for key in ("width", "length", "area")}
    return replace(
        result,
        source=curve.source,
        measurement=curve.name,
        device=str(curve.device.get("name", "")),
        direction=str(curve.attributes.get("direction", "")),
        repeat=int(curve.attributes.get("repeat", 0)),
        geometry={key: size for key, size in sizes.items() if size is not None},
        conditions={**curve.conditions, **result.conditions},
        warnings=tuple(dict.fromkeys((*result.warnings, *curve.warnings))),
    )
