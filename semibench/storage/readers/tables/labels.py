"""The cells of one column that hold text."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


class Labels(Mapping[int, str]):
    """Text by row. It is kept in runs of rows, since each of a million may name its device."""

    def __init__(self, starts: ArrayLike = (), counts: ArrayLike = (), texts: Any = ()) -> None:
        self.starts: NDArray[np.intp] = np.asarray(starts, np.intp)
        """The first row of each run, ascending."""
        self.counts: NDArray[np.intp] = np.asarray(counts, np.intp)
        self.texts: NDArray[np.object_] = np.asarray(texts, object)
        """One for each run."""

    @classmethod
    def of_column(cls, texts: NDArray[np.object_]) -> "Labels":
        starts = np.flatnonzero(np.append(True, texts[1:] != texts[:-1]))
        return cls(starts, np.diff(starts, append=len(texts)), texts[starts])

    @classmethod
    def joined(cls, parts: Iterable[tuple[int, "Labels"]]) -> "Labels":
        """Each part with the row at which it starts."""
        runs = ((at + part.starts, part.counts, part.texts) for at, part in parts)
        return cls(*map(np.concatenate, zip(*runs, strict=True)))

    def select(self, rows: NDArray[np.intp]) -> "Labels":
        if not self:
            return self
        runs = self.starts.searchsorted(rows, "right") - 1
        kept = np.flatnonzero((runs >= 0) & (rows < (self.starts + self.counts)[runs]))
        return Labels(kept, np.ones(len(kept)), self.texts[runs[kept]])

    def pairs(self) -> Iterator[tuple[int, str]]:
        return zip(self, self.texts.repeat(self.counts).tolist(), strict=True)

    def __getitem__(self, row: int) -> str:
        run = self.starts.searchsorted(row, "right") - 1
        if run < 0 or row >= self.starts[run] + self.counts[run]:
            raise KeyError(row)
        return str(self.texts[run])

    def __iter__(self) -> Iterator[int]:
        for start, count in zip(self.starts.tolist(), self.counts.tolist(), strict=True):
            yield from range(start, start + count)

    def __len__(self) -> int:
        return int(self.counts.sum()) if len(self.counts) else 0


NO_LABELS = Labels()
