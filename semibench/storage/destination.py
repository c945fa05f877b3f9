"""Where an output may go: never over a measurement, and never half written."""

import os
import re
from pathlib import Path

from semibench.errors import InputError, StorageError

PAGE = re.compile(rb'\W*<!DOCTYPE html>.*<meta name="generator" content="semibench', re.DOTALL)
SPICE_CARD = re.compile(rb"\*.*semibench", re.DOTALL)
FIGURE = re.compile(rb"%PDF|<\?xml.*<svg", re.DOTALL)
SUFFIXES = {
    "csv": (".csv",),
    "hdf5": (".h5", ".hdf5", ".nxs"),
    "spice": (".cir", ".lib", ".sp", ".spice", ".sub"),
    "html": (".html", ".htm"),
}
_NEVER_WRITTEN = (".doc", ".docx", ".json", ".mat", ".pdf", ".png", ".svg", ".xls", ".xlsx")


def check_name(out: str | os.PathLike[str], form: str) -> None:
    """Refuse a name that promises something other than one file of this form."""
    name, suffix = os.fspath(out), SUFFIXES[form][0]
    if name in ("", "-") or name.endswith(("/", os.sep)):
        raise InputError(f"'{name}' does not name a file. Give --out a name such as A3{suffix}.")
    others = [each for key, suffixes in SUFFIXES.items() if key != form for each in suffixes]
    if Path(name).suffix.lower() in (*others, *_NEVER_WRITTEN):
        raise InputError(
            f"{name} would hold {form.upper()}, which its name denies. End the name in {suffix}."
        )


def check_destination(out: str | os.PathLike[str], replaces: re.Pattern[bytes] | None) -> Path:
    """An existing file is replaced only if it is empty, or starts as ``replaces`` does."""
    path = Path(os.path.expanduser(out))  # noqa: PTH111 - Path refuses a name such as ~old.csv
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give --out the name of a file.")
        if path.exists():
            with path.open("rb") as file:
                start = file.read(2000) if path.is_file() else b"a device"
            if start and not (replaces and replaces.match(start)):
                raise InputError(
                    f"{path} exists and may hold measurements, so it is left alone. "
                    "Give --out another name, or delete the file first."
                )
        path.parent.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError) as error:
        raise InputError(f"{path.parent} is not a folder. Choose another.") from error
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another.") from error
    return path


def write_whole(path: Path, content: bytes) -> None:
    temporary = path.with_name(f".{os.getpid()}.tmp")
    try:
        temporary.write_bytes(content)
        temporary.replace(path)
    except OSError as error:
        temporary.unlink(missing_ok=True)
        raise StorageError(
            f"{path} cannot be written: {error.strerror}. "
            "Close any program that holds it open, or choose another name."
        ) from error
