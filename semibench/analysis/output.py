"""Results as JSON and as one tidy table."""

import csv
import io
import json
import math
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from semibench.analysis.result import Result

if TYPE_CHECKING:
    from semibench.analysis.job import Failure

_LABELS = ("source", "measurement", "device", "kind", "method", "direction")
_OURS = re.compile(r'\W*(results"\s*:|' + ",".join(_LABELS) + ")")


def strict_json(content: Any, indent: int | None = None) -> str:
    """JSON that any parser takes: ASCII only, and null for what is not a finite number."""
    try:
        return json.dumps(content, indent=indent, allow_nan=False)
    except (ValueError, TypeError):
        return json.dumps(plain(content), indent=indent, allow_nan=False)


def plain(content: Any) -> Any:
    """The same content in the types that JSON has."""
    if hasattr(content, "tolist"):
        content = content.tolist()
    if isinstance(content, Mapping):
        return {str(key): plain(value) for key, value in content.items()}
    if isinstance(content, list | tuple):
        return [plain(value) for value in content]
    if isinstance(content, float):
        return content if math.isfinite(content) else None
    return content if content is None or isinstance(content, str | int) else str(content)


def results_json(results: Sequence[Result], errors: Sequence["Failure"]) -> str:
    """One result a line, which keeps a large batch quick to write and easy to search."""
    lists = (",".join(f"\n  {strict_json(x.to_dict())}" for x in xs) for xs in (results, errors))
    return '{{"results": [{}],\n "errors": [{}]}}'.format(*lists)


def results_csv(results: Sequence[Result]) -> str:
    """One row per parameter, in SI, with a column for each dimension and condition."""
    from semibench.storage.csv_export import text_cell

    settings = [{**result.geometry, **result.conditions} for result in results]
    for result, setting in zip(results, settings, strict=True):
        if result.repeat:
            setting["repeat"] = result.repeat
    keys = list(dict.fromkeys(key for setting in settings for key in setting))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    heads = [*_LABELS, *map(text_cell, keys), "parameter", "value", "stderr", "unit", "warnings"]
    writer.writerow(heads)
    for result, setting in zip(results, settings, strict=True):
        labels = [text_cell(getattr(result, label)) for label in _LABELS]
        start = [*labels, *(plain(setting.get(key)) for key in keys)]
        general = result.general_warnings
        for name, p in result.parameters.items():
            warnings = text_cell(" | ".join((*p.warnings, *general)))
            writer.writerow([*start, text_cell(name), p.value, p.stderr, p.unit, warnings])
    return text.getvalue()


def is_results_file(path: Path) -> bool:
    """Whether a file holds results of ours, or is the empty one that a shell has just opened."""
    if path.suffix.lower() not in {".csv", ".json"}:
        return False
    try:
        if not path.is_file():  # What is read from a pipe is gone.
            return False
        with path.open("rb") as file:
            start = file.read(128)
    except OSError:
        return False
    if not start:
        return _is_standard_output(path)
    # PowerShell redirects to UTF-16.
    return bool(_OURS.match(start.replace(b"\0", b"").decode("ascii", "ignore")))


def _is_standard_output(path: Path) -> bool:
    try:
        return os.path.samestat(path.stat(), os.fstat(1))
    except OSError:
        return False
