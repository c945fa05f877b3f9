"""Writes the report."""

import os
from pathlib import Path
from typing import Any

from semibench.analysis.extraction import Extraction, extract
from semibench.analysis.sources import Sources
from semibench.errors import InputError
from semibench.storage.destination import PAGE, check_destination, check_name, write_whole


def write_report(
    sources: Sources | Extraction,
    out: str | os.PathLike[str],
    *,
    max_figures: int | None = None,
    figures: str | os.PathLike[str] | None = None,
    **options: Any,
) -> Extraction:
    """Write one self-contained HTML page, and return the results that it shows.

    ``sources`` is an `Extraction`, or else it goes to `extract` with ``options``. The page holds
    the most telling figures, or else ``max_figures`` of them. Each is also saved as SVG
    and PDF in the folder ``figures``, if one is given.
    """
    from semibench.report.page import render_report

    check_name(out, "html")
    if max_figures is not None and max_figures < 0:
        raise InputError(f"max_figures must be 0 or more, not {max_figures}.")
    path = check_destination(out, PAGE)
    if isinstance(sources, Extraction) and options:
        raise InputError(f"give {', '.join(options)} to extract: these results are already made.")
    extraction = sources if isinstance(sources, Extraction) else extract(sources, **options)
    if not (extraction.runs or extraction.results) and extraction.errors:
        others = len(extraction.errors) - 1
        more = f" The other {others} could not be read either." if others else ""
        raise InputError(f"{extraction.errors[0]}{more}")
    page = render_report(extraction, max_figures, None if figures is None else Path(figures))
    write_whole(path, page.encode("utf-8", "replace"))
    return extraction
