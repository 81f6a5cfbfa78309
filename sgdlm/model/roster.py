"""The names of a model's series, and what they allow as parents."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sgdlm.arrays import Indices
from sgdlm.errors import InputError
from sgdlm.kernels.layout import FORBIDDEN, FREE, REQUIRED
from sgdlm.model.settings import Settings
from sgdlm.wording import listed

_MOST_SERIES = 2**16  # stored forecasts hold positions in 16 bits
_MOST_FIXED_PARENTS = 20


@dataclass(frozen=True)
class Roster:
    """`names` is None for a series that has left, until its children have phased it out."""

    names: tuple[str | None, ...]
    benchmark: str | None
    settings: Settings

    def __post_init__(self) -> None:
        if repeated := [name for name, times in Counter(self.symbols).items() if times > 1]:
            raise InputError(f"Each symbol may appear once, unlike {listed(repeated)}.")
        if not 2 <= len(self.symbols) <= _MOST_SERIES:
            raise InputError(f"A model holds 2 to {_MOST_SERIES} symbols, not {len(self.symbols)}.")
        if self.benchmark is not None and self.benchmark not in self.positions:
            raise InputError(f"The benchmark {self.benchmark!r} must be one of the symbols.")
        for setting in ("external_predictors", "fixed_parents"):
            if self.settings.family == "wdlm" and getattr(self.settings, setting):
                raise InputError(f"A WDLM cannot use {setting}. Choose an SGDLM preset.")
        for child, parents in self.settings.forbidden_parents.items():
            self.locate([child, *parents])
        for child, parents in self.settings.fixed_parents.items():
            self.locate([child, *parents])
            if clash := set(parents) & {child, *self.settings.forbidden_parents.get(child, ())}:
                raise InputError(
                    f"{listed(clash)} cannot be a fixed parent of {child!r}: it is that series "
                    "itself, or is also forbidden."
                )
            if len(parents) > _MOST_FIXED_PARENTS:
                raise InputError(f"{child!r} has more than {_MOST_FIXED_PARENTS} fixed parents.")

    @cached_property
    def positions(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.names) if name is not None}

    @cached_property
    def symbols(self) -> tuple[str, ...]:
        return tuple(name for name in self.names if name is not None)

    @cached_property
    def shown(self) -> Indices:
        return np.array(list(self.positions.values()), np.int64)

    def locate(self, symbols: Iterable[str]) -> list[int]:
        symbols = list(symbols)
        if unknown := [symbol for symbol in symbols if symbol not in self.positions]:
            raise InputError(f"The model has no symbol {listed(unknown)}.")
        return [self.positions[symbol] for symbol in symbols]

    def rules(self) -> NDArray[np.int8]:
        """Entry [j, k] says whether k is forbidden, free or required as a parent of j."""
        rules = np.full((len(self.names),) * 2, FREE, np.int8)
        if self.benchmark is not None and self.settings.benchmark_is_parent:
            rules[:, self.positions[self.benchmark]] = REQUIRED
            rules[self.positions[self.benchmark]] = FORBIDDEN
        stated = (
            (self.settings.forbidden_parents, FORBIDDEN),
            (self.settings.fixed_parents, REQUIRED),
        )
        for lists, rule in stated:
            for child, parents in lists.items():
                rules[self.positions[child], self.locate(parents)] = rule
        rules[:, [name is None for name in self.names]] = FORBIDDEN
        np.fill_diagonal(rules, FORBIDDEN)
        return rules

    def adding(self, symbols: Iterable[str]) -> "Roster":
        return replace(self, names=self.names + checked_symbols(symbols))

    def removing(self, symbols: Iterable[str]) -> "Roster":
        leavers = checked_symbols(symbols)
        if self.benchmark in leavers:
            raise InputError(f"The benchmark {self.benchmark!r} cannot be removed.")
        return self._mapped(dict.fromkeys(leavers))

    def renaming(self, names: Mapping[str, str]) -> "Roster":
        checked_symbols(names.values())
        return self._mapped(names)

    def _mapped(self, changes: Mapping[str, str | None]) -> "Roster":
        self.locate(changes)

        def now(name: str | None) -> str | None:
            return None if name is None else changes.get(name, name)

        lists = {
            setting: {
                now(child): tuple(filter(None, map(now, parents)))
                for child, parents in getattr(self.settings, setting).items()
                if now(child)
            }
            for setting in ("fixed_parents", "forbidden_parents")
        }
        settings = self.settings.model_copy(update=lists)
        return Roster(tuple(map(now, self.names)), now(self.benchmark), settings)


def checked_symbols(symbols: Iterable[str]) -> tuple[str, ...]:
    if isinstance(symbols, str):
        raise InputError(f"Give the symbols as a list, such as [{symbols!r}].")
    symbols = tuple(symbols)
    if bad := [symbol for symbol in symbols if not (isinstance(symbol, str) and symbol.strip())]:
        raise InputError(f"A symbol is text that is not blank, unlike {listed(bad)}.")
    return tuple(map(str, symbols))
