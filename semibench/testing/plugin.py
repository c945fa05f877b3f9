"""Fixtures that pytest finds by itself. Nothing heavy is imported until one is used."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    import pyvisa

    from semibench.drivers.bench import Bench
    from semibench.sim_instruments.clock import VirtualClock
    from semibench.sim_instruments.simulation import Simulation


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addini("semibench_bench", "the bench file of semibench's fixtures", default="bench.toml")


@pytest.fixture
def bench_file(request: pytest.FixtureRequest) -> Path:
    """The bench file to simulate: the option ``semibench_bench``, unless you override this."""
    return request.config.rootpath / str(request.config.getini("semibench_bench"))


@pytest.fixture
def bench_overrides() -> dict[str, Any]:
    """Keys that replace the bench file's. Override or parametrize this."""
    return {}


@pytest.fixture
def _unopened_bench(bench_file: Path, bench_overrides: dict[str, Any]) -> "Bench":
    from semibench.api.benches import open_bench

    return open_bench(bench_file, simulate=True, overrides=bench_overrides)


@pytest.fixture
def simulation(_unopened_bench: Any) -> "Simulation":
    """What is behind `simulated_bench` and `simulated_visa`: clock, faults and live outputs."""
    world: Simulation = _unopened_bench.scene
    return world


@pytest.fixture
def simulated_bench(_unopened_bench: "Bench") -> "Iterator[Bench]":
    """An open bench of simulated instruments."""
    with _unopened_bench as bench:
        yield bench


@pytest.fixture
def simulated_visa(
    simulation: "Simulation", monkeypatch: pytest.MonkeyPatch
) -> "Iterator[pyvisa.ResourceManager]":
    """A resource manager on the simulated bench, which ``pyvisa.ResourceManager()`` gives too."""
    import pyvisa

    from semibench.sim_instruments.backend import SimulatedVisaLibrary

    library = SimulatedVisaLibrary.of(simulation)
    monkeypatch.setenv("PYVISA_LIBRARY", f"{library.library_path}@semibench")
    manager = pyvisa.ResourceManager(library)
    yield manager
    manager.close()


@pytest.fixture
def virtual_clock(simulation: "Simulation", monkeypatch: pytest.MonkeyPatch) -> "VirtualClock":
    """The bench's clock. While it is in use, ``time.sleep`` moves it and returns at once."""
    monkeypatch.setattr(time, "sleep", simulation.clock.sleep)
    return simulation.clock


@pytest.fixture
def inject_fault(simulation: "Simulation") -> Callable[..., None]:
    """As in ``inject_fault("timeout", instrument="smu1")``."""
    return simulation.inject


@pytest.fixture
def replayed_bench(
    bench_file: Path, bench_overrides: dict[str, Any]
) -> "Iterator[Callable[[str | Path], Bench]]":
    """Opens a bench that answers from a recording. The test must use all of the recording."""
    from semibench.api.benches import open_bench

    with ExitStack() as stack:
        yield lambda recording: stack.enter_context(
            open_bench(bench_file, overrides=bench_overrides, replay=recording)
        )
