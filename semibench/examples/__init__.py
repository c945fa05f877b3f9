"""The bench and plan files behind ``new`` and ``demo``: one folder an example."""

import os
from pathlib import Path

from semibench.errors import InputError, suggest

_HERE = Path(__file__).parent


def example_names() -> list[str]:
    return sorted(plan.parent.name for plan in _HERE.glob("*/plan.toml"))


def copy_example(name: str, folder: str | Path) -> list[Path]:
    """Write an example's ``bench.toml`` and ``plan.toml`` into a folder, overwriting nothing."""
    if name not in example_names():
        raise InputError(f"there is no example '{name}'. {suggest(name, example_names())}")
    folder = Path(os.path.expanduser(folder))  # noqa: PTH111 - Path refuses a name such as ~old
    targets = [folder / file for file in ("bench.toml", "plan.toml")]
    for target in targets:
        if target.exists():
            raise InputError(f"{target} already exists, and is kept. Choose another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for target in targets:
            target.write_bytes((_HERE / name / target.name).read_bytes())
    except (FileExistsError, NotADirectoryError) as error:
        raise InputError(f"{folder} is not a folder. Choose another.") from error
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}).") from error
    return targets
