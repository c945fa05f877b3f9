"""From the paths, folders and wildcards that a user gives to the files that they mean."""

import glob
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TypeAlias, cast

from semibench.analysis.output import is_results_file
from semibench.errors import InputError
from semibench.storage.measurement import Measurement, Run

Source: TypeAlias = str | os.PathLike[str] | Run | Measurement
Sources: TypeAlias = Source | Iterable[Source]

_NOT_DATA = {
    ".bmp", ".cir", ".db", ".doc", ".docx", ".draft", ".gif", ".htm", ".html", ".ini", ".ipynb",
    ".jpeg", ".jpg", ".journal", ".lib", ".lnk", ".lock", ".md", ".pdf", ".png", ".ppt", ".pptx",
    ".py", ".pyc", ".sp", ".svg", ".tif", ".tiff", ".tmp", ".toml", ".zip",
}  # fmt: skip


def expand_sources(sources: Sources, leave_out: object = None) -> list[str | Run]:
    """Each file once, in order, but for ``leave_out`` if that is a path.

    A name that finds nothing stays, to be reported as an error.
    """
    # A dict or a data frame would yield its column names, which pass for names of files.
    one = isinstance(sources, str | os.PathLike | Run | Measurement) or hasattr(sources, "keys")
    if one or not isinstance(sources, Iterable):
        sources = [cast(Source, sources)]
    found: dict[object, str | Run] = {}
    for source in sources:
        if isinstance(source, Measurement):
            found[source] = Run(source.source or source.name, [source], simulated=source.simulated)
        elif isinstance(source, Run):
            found[source] = source
        elif isinstance(source, str | os.PathLike):
            name = os.fspath(source)
            for path in list(_files(name)) or [name]:
                found.setdefault(_identity(path), path)
        else:
            raise InputError(
                f"give a path, a Run or a Measurement, not {type(source).__name__}. Arrays go into "
                'one as in Measurement("A3", "transfer", {"vg": vg, "id": id}).'
            )
    if isinstance(leave_out, str | os.PathLike):
        found.pop(_identity(os.fspath(leave_out)), None)
    return list(found.values())


def why_no_file(name: str) -> str | None:
    """The error for a folder or wildcard that found nothing, or for a file of our results."""
    if not name:
        return "the name of a file is empty."
    if Path(name).is_dir():
        try:
            os.scandir(name).close()
        except OSError as error:
            return f"this folder cannot be read ({error.strerror}). Check its permissions."
        return "this folder holds no measurement file."
    if is_results_file(Path(name)):
        return "it holds semibench's results, not readings. Name the files that they came from."
    if re.search(r"[*?]", name) and not os.path.lexists(name):
        return "no measurement file matches this pattern."
    return None


def _identity(path: str) -> str:
    return os.path.normcase(os.path.abspath(path))  # noqa: PTH100 - no disk access, unlike resolve


def _files(name: str) -> Iterator[str]:
    """Windows shells leave wildcards to the program. A name that exists is never a pattern."""
    if os.path.lexists(name):
        matches = [name]
    else:
        name = os.path.expanduser(name)  # noqa: PTH111 - keeps the separators as typed
        # Brackets are taken literally first: EasyEXPERT puts them in every file name.
        patterns = (name.replace("[", "[[]"), name)
        matches = next(filter(None, (glob.glob(p, recursive=True) for p in patterns)), [])  # noqa: PTH207
    for match in sorted(matches, key=_natural_order):
        if Path(match).is_dir():
            yield from sorted(_walk(match), key=_natural_order)
        elif match == name or _may_be_data(Path(match)):
            yield match


def _walk(folder: str) -> Iterator[str]:
    """A folder that cannot be read is yielded too, to be reported as an error."""
    unread: list[OSError] = []
    for parent, folders, names in os.walk(folder, onerror=unread.append):
        folders[:] = [name for name in folders if not name.startswith((".", "__"))]
        paths = (Path(parent, name) for name in names)
        yield from (str(path) for path in paths if _may_be_data(path))
    yield from (error.filename for error in unread)


def _may_be_data(path: Path) -> bool:
    """Not a picture, a note, Excel's lock file, a run's journal, or results of our own."""
    if path.name.startswith((".", "~$")) or path.suffix.lower() in _NOT_DATA:
        return False
    # A link to a drive that is not mounted is a missing measurement.
    return not is_results_file(path) if path.is_file() else not path.exists()


def _natural_order(name: str) -> list[str]:
    """D2 before D10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name.lower())]
