"""A reading buffer of a 2600."""

from functools import partial
from typing import Any

from semibench.sim_instruments.responders.keithley2600.lua import (
    Attributes,
    as_number,
    runtime_error,
)

_CAPACITY = 60000.0
_COLUMNS = ("readings", "timestamps", "sourcevalues")


class Column(Attributes):
    """Indexed from 1; past its end it is nil."""

    def __init__(self) -> None:
        super().__init__({"getreading": self.get})
        self.values: list[float] = []
        assert self.meta is not None
        self.meta.put("luatype", "synchronous_table")

    def get(self, key: Any) -> Any:
        if type(key) is float:
            return self.values[int(key) - 1] if 1 <= key <= len(self.values) else None
        return super().get(key)


class Buffer(Attributes):
    def __init__(self, capacity: Any = _CAPACITY) -> None:
        self._capacity = as_number(capacity)
        self.columns = {name: Column() for name in _COLUMNS}
        self._modes = {"appendmode": 0.0, "collecttimestamps": 0.0, "collectsourcevalues": 0.0}
        self._modes |= {"fillmode": 0.0, "cachemode": 1.0, "timestampresolution": 1e-6}
        self._first_time = 0.0
        super().__init__(
            {"clear": self.clear, "clearcache": lambda: None, **self.columns},
            {name: partial(self._modes.get, name) for name in self._modes}
            | {"n": lambda: len(self.values), "capacity": lambda: self._capacity},
            {name: partial(self._set_mode, name) for name in self._modes},
        )
        assert self.meta is not None
        self.meta.put("luatype", "reading_buffer")

    @property
    def values(self) -> list[float]:
        return self.columns["readings"].values

    def get(self, key: Any) -> Any:
        return self.columns["readings"].get(key) if type(key) is float else super().get(key)

    def clear(self) -> None:
        for column in self.columns.values():
            column.values.clear()

    def begin(self) -> None:
        if not self._modes["appendmode"]:
            self.clear()

    def store(self, reading: float, time: float, source: float) -> None:
        if not self.values:
            self._first_time = time
        if len(self.values) < self._capacity:
            self.values.append(reading)
            if self._modes["collecttimestamps"]:
                self.columns["timestamps"].values.append(time - self._first_time)
            if self._modes["collectsourcevalues"]:
                self.columns["sourcevalues"].values.append(source)

    def _set_mode(self, name: str, value: Any) -> None:
        if name == "fillmode" and as_number(value):
            raise runtime_error("FILL_WINDOW is not simulated")
        self._modes[name] = as_number(value)
