"""Runs a batch on a Dask cluster. Each file is sent, so the workers need not see our disk."""

import pickle
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

from semibench._version import __version__
from semibench.analysis.batch import shares
from semibench.analysis.job import Outcome, Request, analyse, analyse_run, failure, load
from semibench.errors import InputError, SemibenchError
from semibench.storage.measurement import Run

_PATIENCE = 10  # seconds
_LARGEST_SENT = 20_000_000


@dataclass(frozen=True)
class _Upload:
    name: str
    content: bytes


def analyse_on_cluster(
    files: Sequence[str | Run],
    request: Request,
    address: str,
    collect: Callable[[Sequence[int], Sequence[Outcome]], None],
) -> None:
    """Only a few shares are under way at a time, so memory does not grow with the batch."""
    with _connect(address) as client:
        from distributed import wait

        workers = _check_workers(client, address)
        waiting = iter(shares(range(len(files)), workers))
        under_way: dict[Any, Sequence[int]] = {}
        while True:
            for group in islice(waiting, 3 * workers - len(under_way)):
                # Pickled here, or Dask would take every run apart to look for futures in it.
                parcel = pickle.dumps(([_pack(files[index], request) for index in group], request))
                under_way[client.submit(_analyse_parcel, parcel, pure=False)] = group
            if not under_way:
                return
            try:
                finished = wait(list(under_way), _PATIENCE, "FIRST_COMPLETED").done
            except TimeoutError:
                finished = ()
                _await_worker(client, address)
            for future in finished:
                group = under_way.pop(future)
                collect(group, _gather(future, [files[index] for index in group]))


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError('a cluster needs Dask: pip install "semibench[dask]"') from error
    try:
        return Client(address, timeout=_PATIENCE)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}). Check that it runs, and write its "
            "address as in tcp://127.0.0.1:8786."
        ) from error


def _await_worker(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=_PATIENCE)
    except OSError as error:
        raise SemibenchError(f"the cluster at {address} has no worker. Start one.") from error


def _check_workers(client: Any, address: str) -> int:
    """How many tasks the cluster runs at once. Another version could give other numbers."""
    _await_worker(client, address)
    advice = f"Install semibench {__version__} on the scheduler and every worker of {address}."
    try:
        versions = set(client.run(_version).values())
    except Exception as error:  # Whatever unpickling raised over there.
        raise SemibenchError(f"a worker cannot load semibench ({error}). {advice}") from error
    if versions != {__version__}:
        raise SemibenchError(f"the workers have semibench {', '.join(sorted(versions))}. {advice}")
    return max(int(sum(client.nthreads().values())), 1)


def _version() -> str:
    return __version__


def _pack(file: str | Run, request: Request) -> _Upload | Run | Outcome:
    """A run in progress is more than one file, so it is read here, as is a large or odd one."""
    name = file if isinstance(file, str) else file.source
    path = Path(name)
    try:
        plain = isinstance(file, str) and path.is_file() and path.stat().st_size < _LARGEST_SENT
        if plain and not Path(f"{path.resolve()}.journal").exists():
            return _Upload(name, path.read_bytes())
        return load(file, request)
    except Exception as error:  # One file must not cost the rest of a batch.
        return Outcome(name, errors=[failure(name, "", error)])


def _gather(future: Any, files: Sequence[str | Run]) -> list[Outcome]:
    try:
        return list(future.result())
    except Exception as error:  # Dask reports a dead worker or a lost task in many types.
        lost = SemibenchError(f"the cluster lost this file ({type(error).__name__}: {error})")
        names = [file if isinstance(file, str) else file.source for file in files]
        return [Outcome(name, errors=[failure(name, "", lost)]) for name in names]


def _analyse_parcel(parcel: bytes) -> list[Outcome]:
    files, request = pickle.loads(parcel)
    return [_unpack(file, request) for file in files]


def _unpack(file: _Upload | Run | Outcome, request: Request) -> Outcome:
    if isinstance(file, Outcome):
        return file
    if isinstance(file, Run):
        return analyse_run(file, request)
    with tempfile.TemporaryDirectory() as folder:
        # A reader may name a measurement after its file.
        copy = Path(folder, Path(file.name.replace("\\", "/")).name)
        copy.write_bytes(file.content)
        outcome = analyse(file.name, request, copy=str(copy))
    errors = [replace(e, message=e.message.replace(str(copy), file.name)) for e in outcome.errors]
    return replace(outcome, errors=errors)
