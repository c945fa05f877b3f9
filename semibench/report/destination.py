"""Where an output may go: never over a measurement, and never half written."""

import os
import re
from pathlib import Path

from semibench.errors import InputError, StorageError

PAGE = re.compile(rb"\W*<(!doctype html|html)", re.IGNORECASE)
SPICE_CARD = re.compile(rb"\*.*semibench", re.DOTALL)
FIGURE = re.compile(rb"%PDF|<\?xml.*<svg", re.DOTALL)


def check_destination(out: str | os.PathLike[str], replaces: re.Pattern[bytes] | None) -> Path:
    """An existing file is replaced only if it is empty, or starts as ``replaces`` does."""
    path = Path(out)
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
