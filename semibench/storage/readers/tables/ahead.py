"""Work on the next parts of a long file while the one before is being used."""

from collections import deque
from collections.abc import Callable, Generator, Sequence
from typing import TypeVar

Part = TypeVar("Part")
Done = TypeVar("Done")

# Each holds the interpreter between its calls to numpy, so more would mostly wait.
_THREADS = 2


def map_ahead(work: Callable[[Part], Done], parts: Sequence[Part]) -> Generator[Done, None, None]:
    """Like ``map``. Little is wasted, and no thread is left, when it is closed early."""
    if len(parts) < 2:
        yield from map(work, parts)
        return
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(_THREADS) as threads:
        begun = deque(threads.submit(work, part) for part in parts[: _THREADS + 1])
        for part in parts[_THREADS + 1 :]:
            yield begun.popleft().result()
            begun.append(threads.submit(work, part))
        while begun:
            yield begun.popleft().result()
