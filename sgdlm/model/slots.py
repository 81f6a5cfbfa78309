"""Where each series lies in a model's arrays, and what the settings allow as its parents."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from sgdlm.arrays import Indices, Mask, Matrix
from sgdlm.errors import InputError
from sgdlm.kernels.layout import FORBIDDEN, FREE, REQUIRED
from sgdlm.market.universe import Descriptions, Kind, Universe
from sgdlm.model.parts import renumbered
from sgdlm.model.settings import SeriesDiscounts, Settings, with_predictors
from sgdlm.wording import listed

_MOST_SERIES = 2**16  # stored forecasts hold positions in 16 bits
_MOST_FIXED_PARENTS = 20


@dataclass(frozen=True)
class Slots:
    """`names` is None for a series that has left, until its children have phased it out."""

    universe: Universe
    names: tuple[str | None, ...]
    settings: Settings

    def __post_init__(self) -> None:
        if not 2 <= (size := len(self.universe.symbols)) <= _MOST_SERIES:
            raise InputError(f"A model holds 2 to {_MOST_SERIES} symbols, not {size}.")
        for setting in ("external_predictors", "fixed_parents", "series_discounts"):
            if self.settings.family == "wdlm" and getattr(self.settings, setting):
                raise InputError(f"A WDLM cannot use {setting}. Choose an SGDLM preset.")
        self.locate(self.settings.series_discounts)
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
    def shown(self) -> Indices:
        """The slot of each series of the universe."""
        return np.flatnonzero([name is not None for name in self.names])

    @cached_property
    def is_benchmark(self) -> Mask:
        return np.array([name == self.universe.benchmark is not None for name in self.names])

    @cached_property
    def _kinds(self) -> dict[Kind, Mask]:
        series = self.universe.series
        kinds = np.array(["" if name is None else series[name].kind for name in self.names])
        return {kind: kinds == kind for kind in get_args(Kind)}

    @cached_property
    def regressors(self) -> tuple[str, ...]:
        """The names of the predictors that follow the intercept in each regression."""
        errors = ("recent errors",) * (self.settings.predictors != "level")
        return errors + self.settings.predictor_labels

    def of_kind(self, kind: Kind) -> Mask:
        return self._kinds[kind]

    @cached_property
    def groups(self) -> Mask:
        """A row each for the prices, the rates and the cash, where there are any."""
        rates, cash = self.of_kind("rate"), self.of_kind("cash")
        return np.array([group for group in (~rates & ~cash, rates, cash) if group.any()])

    def locate(self, symbols: Iterable[str]) -> Indices:
        return self.shown[self.universe.locate(symbols)]

    def discounts(self) -> Matrix:
        """Rows of β, δφ and δγ, with a column for each series."""
        settings, names = self.settings, SeriesDiscounts.model_fields
        rows = np.array([[getattr(settings, name)] * len(self.names) for name in names], float)
        own = settings.series_discounts
        for place, factors in zip(self.locate(own), own.values(), strict=True):
            rows[:, place] = [getattr(factors, name) or getattr(settings, name) for name in names]
        return rows

    def _pairs(self, lists: Mapping[str, tuple[str, ...]]) -> tuple[Indices, Indices]:
        pairs = [(child, parent) for child, parents in lists.items() for parent in parents]
        return self.locate(pair[0] for pair in pairs), self.locate(pair[1] for pair in pairs)

    def fixed_pairs(self) -> tuple[Indices, Indices]:
        """Each child that the settings give a fixed parent, and that parent."""
        return self._pairs(self.settings.fixed_parents)

    def rules(self, members: Indices | None = None) -> NDArray[np.int8]:
        """Entry [j, k] says whether k is forbidden, free or required as a parent of j.

        Among the `members` of a block, the factors take the benchmark's place.
        """
        size, settings = len(self.names), self.settings
        rooted = settings.benchmark_is_parent and members is None
        members = np.arange(size) if members is None else members
        rules = np.full((len(members),) * 2, FREE, np.int8)
        if rooted:
            rules[:, self.is_benchmark] = REQUIRED
            rules[self.is_benchmark] = FORBIDDEN
        for lists, rule in (
            (settings.forbidden_parents, FORBIDDEN),
            (settings.fixed_parents, REQUIRED),
        ):
            pairs = renumbered(np.array(self._pairs(lists)), members, size)
            rules[*pairs[:, (pairs >= 0).all(axis=0)]] = rule
        rules[:, [self.names[place] is None for place in members.tolist()]] = FORBIDDEN
        np.fill_diagonal(rules, FORBIDDEN)
        return rules

    def adding(self, symbols: Iterable[str], series: Descriptions | None) -> "Slots":
        universe = self.universe.adding(symbols, series)
        newcomers = universe.symbols[len(self.shown) :]
        return Slots(universe, self.names + newcomers, self.settings)

    def removing(self, symbols: Iterable[str]) -> "Slots":
        universe = self.universe.removing(symbols)
        return self._mapped(universe, {symbol: symbol for symbol in universe.symbols})

    def renaming(self, names: Mapping[str, str]) -> "Slots":
        universe = self.universe.renaming(names)
        return self._mapped(
            universe, dict(zip(self.universe.symbols, universe.symbols, strict=True))
        )

    def describing(self, series: Descriptions) -> "Slots":
        return replace(self, universe=self.universe.describing(series))

    def predicting(self, names: Iterable[str]) -> "Slots":
        return replace(self, settings=with_predictors(self.settings, names))

    def _mapped(self, universe: Universe, now: Mapping[str, str]) -> "Slots":
        """`now` gives the new symbol of each series that stays."""
        lists: dict[str, Any] = {
            setting: {
                now[child]: tuple(now[parent] for parent in parents if parent in now)
                for child, parents in getattr(self.settings, setting).items()
                if child in now
            }
            for setting in ("fixed_parents", "forbidden_parents")
        }
        own = self.settings.series_discounts
        lists["series_discounts"] = {now[symbol]: own[symbol] for symbol in own if symbol in now}
        names = tuple(name and now.get(name) for name in self.names)
        return Slots(universe, names, self.settings.model_copy(update=lists))
