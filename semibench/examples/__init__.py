"""The bench and plan files behind ``new`` and ``demo``: one folder an example."""

from importlib.resources import files
from pathlib import Path

from semibench.errors import InputError, suggest


def example_names() -> list[str]:
    return sorted(f.name for f in files(__name__).iterdir() if f.joinpath("plan.toml").is_file())


def copy_example(name: str, folder: str | Path) -> list[Path]:
    """Write an example's ``bench.toml`` and ``plan.toml`` into a folder, overwriting nothing."""
    if name not in example_names():
        raise InputError(f"there is no example '{name}'. {suggest(name, example_names())}")
    targets = [Path(folder) / file for file in ("bench.toml", "plan.toml")]
    for target in targets:
        if target.exists():
            raise InputError(f"{target} already exists, and is kept. Choose another folder.")
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        for target in targets:
            target.write_bytes(files(__name__).joinpath(name, target.name).read_bytes())
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}).") from error
    return targets
