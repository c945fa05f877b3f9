"""Finds the command, runs it, and turns whatever goes wrong into one paragraph and a status."""

import atexit
import gc
import os
import re
import sys
import warnings
from collections.abc import Callable, Sequence
from functools import wraps
from importlib import import_module
from typing import Annotated, Any

import typer

from semibench._version import __version__
from semibench.cli import console
from semibench.cli.usage import PlainCommand
from semibench.errors import InputError, SemibenchError

COMMANDS = (
    "demo", "new", "run", "show", "extract", "report", "export", "watch", "off", "serve", "doctor",
)  # fmt: skip


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command. The status is 0 if done, 1 if failed, 2 for bad usage or bad input."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    end = words.index("--") if "--" in words else len(words)
    console.debug = "--debug" in words[:end]
    words[:end] = [_at_home(word) for word in words[:end] if word != "--debug"]
    console.prepare_streams()
    if arguments is None:
        # Searching the libraries for garbage, as they load and at exit, is a tenth of a demo.
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
    # The fits are small: a pool of threads in each process only slows them.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    try:
        with warnings.catch_warnings():
            if not console.debug:
                warnings.showwarning = lambda message, *_, **__: console.warn(str(message))
            _application(words)(words, prog_name="semibench")
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else int(stop.code is not None)
    return 0


def _at_home(word: str) -> str:
    """Windows shells leave ``~`` to the program, and so do the others after ``--out=``."""
    match = re.fullmatch(r"(--[\w-]+=)?(~[/\\].*|~)", word)
    return (match[1] or "") + os.path.expanduser(match[2]) if match else word  # noqa: PTH111


def _application(words: list[str]) -> typer.Typer:
    # Plain help keeps rich, and with it a tenth of a second, out of `--help`.
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_root)
    for name in words[:1] if words and words[0] in COMMANDS else COMMANDS:
        command = import_module(f"semibench.cli.{name}").command
        app.command(name, cls=PlainCommand, short_help=command.__doc__)(_reporting(command))
    return app


def _print_version(asked: bool) -> None:
    if asked:
        print(f"semibench {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
    debug: Annotated[bool, typer.Option("--debug", help="Show the traceback of an error.")] = False,
) -> None:
    """Run a semiconductor device bench from probe to parameter. Start with: semibench demo"""


def _reporting(command: Callable[..., Any]) -> Callable[..., None]:
    @wraps(command)
    def run(**options: Any) -> None:
        try:
            command(**options)
        except (typer.Exit, typer.BadParameter, typer.Abort, BrokenPipeError):
            raise
        except (Exception, KeyboardInterrupt) as error:
            console.error(_explain(error))
            raise typer.Exit(2 if isinstance(error, InputError) else 1) from error

    return run


def _explain(error: BaseException) -> str:
    if console.debug:
        import traceback

        traceback.print_exception(error)
    if isinstance(error, KeyboardInterrupt):
        text = f"{str(error).rstrip('.') or 'interrupted'}."
    elif isinstance(error, SemibenchError):
        text = str(error)
    elif isinstance(error, OSError) and error.strerror:
        text = f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    else:
        from semibench.analysis.faults import describe_fault

        text = describe_fault(error)
    return " ".join([text, *getattr(error, "__notes__", ())])
