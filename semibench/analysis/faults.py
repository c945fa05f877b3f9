"""Words for an exception that nobody expected."""

import traceback


def describe_fault(error: BaseException) -> str:
    """It is laid at the door of a package that extends semibench, if it passed through one."""
    from importlib.metadata import entry_points

    points = entry_points()
    groups = [group for group in points.groups if group.startswith("semibench.")]
    packages = {p.module.partition(".")[0] for group in groups for p in points.select(group=group)}
    advice = "This is a fault in semibench: please report it, with what --debug prints."
    for frame, line in traceback.walk_tb(error.__traceback__):
        if frame.f_globals.get("__name__", "").partition(".")[0] in packages:
            advice = f"It came from {frame.f_code.co_filename}, line {line}; --debug shows how."
    return f"unexpected {type(error).__name__}: {str(error).rstrip('.')}. {advice}"
