"""A served bench in real time: how long an exchange takes, and how soon the guard acts."""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import semibench

PLAN = '[[step]]\nsequence = "transfer"\ngate = [10, 11]\ndrain = 5\nhold = "1 h"\n'


def seconds_until(condition) -> float:
    began = time.perf_counter()
    while not condition():
        if time.perf_counter() - began > 120:
            raise TimeoutError
        time.sleep(0.002)
    return time.perf_counter() - began


def guard_time(folder: Path, name: str, simulation, bench: Path) -> float:
    command = ["run", "plan.toml", "--bench", str(bench), "--out", f"{name}.h5"]
    with subprocess.Popen(
        [sys.executable, "-m", "semibench", *command], cwd=folder, stderr=subprocess.PIPE
    ) as runner:
        seconds_until(lambda: len(simulation.live_outputs()) == 2)
        time.sleep(int(name) * 0.37)
        runner.kill()
        seconds = seconds_until(lambda: not simulation.live_outputs())
        runner.stderr.read()
    return seconds


def reading_time(path: Path) -> float:
    with semibench.open_bench(path) as bench:
        bench.apply(gate=10, drain=5)
        times = []
        for _ in range(200):
            began = time.perf_counter()
            bench.apply(drain=5.5)
            bench.apply(drain=5)
            bench.measure("drain")
            times.append(time.perf_counter() - began)
    return statistics.median(times)


def main() -> None:
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
    from tests.smu_benches import SMU_BENCHES
    from tests.support import served

    print("| Bench | Two levels and a reading, median | Kill to outputs off, worst of 5 |")
    print("|---|---|---|")
    for name, text in SMU_BENCHES.items():
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as temporary:
            folder = Path(temporary)
            (folder / "plan.toml").write_text(PLAN, encoding="utf-8")
            with served(text, folder, speed=1e6) as (_, path):
                reading = reading_time(path)
            with served(text, folder, speed=1) as (simulation, path):
                off = max(guard_time(folder, str(n), simulation, path) for n in range(5))
        print(f"| {name} | {1000 * reading:.2f} ms | {off:.2f} s |", flush=True)


if __name__ == "__main__":
    main()
