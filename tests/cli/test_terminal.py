"""What a person at the console can do to a run by accident."""

import io
import logging
import os
import select
import sys
import threading

import pytest

from semibench.api.terminal import ask_at_terminal, is_attended
from semibench.cli.running import showing_progress
from semibench.drivers.interrupts import Interrupted, current_shield


def test_a_console_that_is_held_does_not_hold_the_run(monkeypatch):
    released = threading.Event()

    class Held(io.StringIO):
        def write(self, text):
            released.wait(10)
            return super().write(text)

    monkeypatch.setattr(sys, "stderr", screen := Held())
    with showing_progress() as show:
        for text in ("one", "two"):
            logging.getLogger("semibench").warning(text)
            show(1, 2, "stress")
        assert screen.getvalue() == ""
        released.set()
    assert screen.getvalue() == "warning: one\nwarning: two\n"


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminal")
def test_a_stray_enter_does_not_answer_a_later_question(monkeypatch):
    keyboard, terminal = os.openpty()

    class Screen(io.StringIO):
        def write(self, text):
            if "Press Enter" in text:
                os.write(keyboard, b"done\n")
            return len(text)

    with os.fdopen(keyboard, "wb"), os.fdopen(terminal, encoding="utf-8") as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        monkeypatch.setattr(sys, "stderr", Screen())
        os.write(keyboard, b"\n")
        select.select([terminal], [], [], 10)
        assert is_attended()
        assert ask_at_terminal("Move the probes.") == "done"


def test_nobody_attends_a_run_that_reads_the_null_device(monkeypatch):
    with open(os.devnull, encoding="utf-8") as nothing:  # noqa: PTH123
        monkeypatch.setattr(sys, "stdin", nothing)
        assert not is_attended()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminal")
def test_off_ends_a_run_that_waits_for_the_operator(monkeypatch):
    keyboard, terminal = os.openpty()
    with os.fdopen(keyboard, "wb"), os.fdopen(terminal, encoding="utf-8") as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        current_shield().request("stopped by semibench off")
        with pytest.raises(Interrupted, match="semibench off"):
            ask_at_terminal("Move the probes.")
    current_shield().reset()


def test_a_shell_without_a_descriptor_can_answer(monkeypatch):
    class Shell(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stdin", Shell("done\n"))
    assert is_attended()
    assert ask_at_terminal("Move the probes.") == "done"
