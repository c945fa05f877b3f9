"""Tables from a name to the object that implements it, imported on first use."""

from collections.abc import Mapping
from functools import cached_property
from pkgutil import resolve_name
from typing import Generic, TypeVar, cast

from semibench.errors import InputError, suggest

T = TypeVar("T")


class Registry(Generic[T]):
    """Built-in entries, as ``"module:attribute"``, plus those of an entry-point group."""

    def __init__(self, noun: str, group: str, built_in: Mapping[str, str]) -> None:
        self._noun = noun
        self._group = group
        self._built_in = built_in

    @cached_property
    def _plugins(self) -> dict[str, str]:
        from importlib.metadata import entry_points

        return {point.name: point.value for point in entry_points(group=self._group)}

    def names(self) -> list[str]:
        return list({**self._built_in, **self._plugins})

    def __contains__(self, name: str) -> bool:
        return name in self._built_in or name in self._plugins

    def __getitem__(self, name: str) -> T:
        if name in self._built_in:
            return cast(T, resolve_name(self._built_in[name]))
        if name not in self._plugins:
            raise InputError(f"unknown {self._noun} '{name}'. {suggest(name, self.names())}")
        try:
            return cast(T, resolve_name(self._plugins[name]))
        except (ImportError, AttributeError) as error:
            raise InputError(
                f"the {self._noun} '{name}' comes from {self._plugins[name]}, which cannot be "
                f"imported ({error}). Reinstall or remove that package."
            ) from error
