"""Serves a simulated bench, and writes the bench file by which it is reached."""

import math
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path

from semibench.config.bench_file import load_bench
from semibench.errors import InputError
from semibench.sim_instruments.serving.server import HEADING, Server


@contextmanager
def serving(
    bench: Path,
    out: Path,
    *,
    speed: float = 1.0,
    port: int = 0,
    overrides: Mapping[str, object] | None = None,
) -> Iterator[Server]:
    """The server listens once this is entered, and answers while its ``run`` is called."""
    if not 0 < speed < math.inf:
        raise InputError("--speed takes a number greater than zero.")
    if out.exists() and not out.read_bytes().startswith(HEADING.strip().encode()):
        raise InputError(f"{out} already exists, and is kept. Choose another name with --out.")
    with closing(Server(load_bench(bench, overrides), speed, port)) as server:
        # A script that waits for the file must never find half of it.
        draft = out.with_name(f"{out.name}.part")
        try:
            draft.write_text(server.bench_text, encoding="utf-8")
            draft.replace(out)
        except OSError as error:
            raise InputError(f"{out}: cannot be written ({error.strerror}).") from error
        yield server
