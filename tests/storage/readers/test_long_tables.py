"""Tables long enough to be left undecoded and parsed by threads read like short ones."""

import hashlib
import threading

import numpy as np
import pytest

import semibench
from semibench.storage.readers import Source
from semibench.storage.readers.tables.long_text import LongText

ROWS = 230_000
GATE = np.linspace(-5, 20, ROWS)
CURRENT = 1e-7 * np.logaddexp(0, 3 * GATE)


@pytest.fixture(scope="module")
def rows():
    return [f"{v!r},{i!r}" for v, i in zip(GATE.tolist(), CURRENT.tolist(), strict=True)]


def read(tmp_path, content):
    (tmp_path / "long.csv").write_bytes(content)
    run = semibench.read(tmp_path / "long.csv")
    assert run.metadata["sha256"] == hashlib.sha256(content).hexdigest()
    return run[0]


@pytest.mark.parametrize(
    ("end", "encoding", "tail"),
    [
        ("\n", "utf-8", ""),
        ("\r\n", "utf-8-sig", "\r\n"),
        ("\r\n", "cp1252", "\r\n\x1a"),
        ("\r", "utf-8", "\r"),
        ("\r\n", "utf-16", "\r\n"),
        ("\n", "cp1252", "\n" + ",\n" * 1000),
        ("\n", "cp1252", "\n# cooled to 20 °C\n"),
    ],
    ids=range(7),
)
def test_every_reading_arrives(tmp_path, rows, end, encoding, tail):
    text = end.join(["# length = 20 µm", "vg,id", *rows]) + tail
    curve = read(tmp_path, text.encode(encoding))
    assert np.array_equal(curve["vg"], GATE)
    assert np.array_equal(curve["id"], CURRENT)
    assert curve.device["length"] == pytest.approx(20e-6)


def test_a_damaged_line_far_down_is_named_and_costs_no_other(tmp_path, rows):
    threads = set(threading.enumerate())
    curve = read(tmp_path, "\n".join(["vg,id", *rows[:160_000], "1x#?", *rows[160_000:]]).encode())
    assert np.array_equal(curve["id"], CURRENT)
    assert "160002" in " ".join(curve.warnings).replace(",", "")
    for thread in set(threading.enumerate()) - threads:
        thread.join(10)
        assert not thread.is_alive()


@pytest.mark.parametrize("odd_end", ["\r", "\r\n", "\n"])
def test_the_text_of_a_source_has_one_kind_of_line_end(rows, odd_end):
    text = "\r\n".join(rows[:20_000]) + odd_end + "\r\n".join(rows[20_000:30_000])
    assert Source("long", text.encode()).text.split("\n") == rows[:30_000]


@pytest.mark.parametrize("last_end", ["", "\r\n"])
def test_lines_are_found_whatever_their_length(last_end):
    body = ["µ" * (at * 997 % 9000 * (at % 3)) for at in range(1, 200)]
    lines = LongText(["a", "b"], memoryview(("\r\n".join(body) + last_end).encode()))
    expected = ["a", "b", *body]
    assert list(lines) == expected
    for part in (slice(1, 2), slice(1, 50), slice(70, None), slice(9, 9), slice(None, None, 7)):
        assert lines[part] == expected[part]
