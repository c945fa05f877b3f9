"""Sizes past which a file is refused at once, before it can fill the memory."""

from semibench.errors import InputError

FILE_BYTES = 1_000_000_000
UNPACKED_BYTES = 500_000_000
CELLS = 100_000_000
LINES = 25_000_000
OTHER_LINES = 100_000
SHEET_CELLS = 20_000_000
COLUMNS = 20_000
TABLES = 10_000


def check_size(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(
            f"it has {count:,} {what}, and the limit is {limit:,}. Split it into smaller files."
        )
