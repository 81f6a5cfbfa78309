"""The answers to stress tests, and the windows of the past that they replay."""

import datetime as dt
from bisect import bisect_left
from collections.abc import Mapping
from typing import Any

from sgdlm.books import stress
from sgdlm.books.attribution import shown
from sgdlm.books.crises import CRISES
from sgdlm.books.history import Past
from sgdlm.books.results import Episode, Replays, StressTest
from sgdlm.books.risk import totals
from sgdlm.books.valuation import Valuation
from sgdlm.errors import InputError
from sgdlm.wording import listed

Window = tuple[dt.date, dt.date]


def crisis_in(past: Past, name: str) -> Window:
    """Among weekly closes, the one before its worst day could miss most of the fall."""
    if name not in CRISES:
        raise InputError(f"There is no crisis {listed([name])}. Choose from {', '.join(CRISES)}.")
    (start, worst), dates = CRISES[name], past.dates
    after = bisect_left(dates, worst)
    near = dates[after - 1 : after + 1] if 0 < after < len(dates) else [worst]
    return start, min((d for d in near if d > start), key=lambda date: abs(date - worst))


def closes_by(past: Past, first: dt.date | None, last: dt.date | None) -> Window:
    dates = past.dates
    if not (first and last and dates[0] <= first and last <= dates[-1]):
        raise InputError(
            f"The model's closes run from {dates[0]} to {dates[-1]}, so it cannot replay "
            f"{first} to {last}. Choose dates within them, or load a longer history."
        )
    before, after = past.close_by(first), past.close_by(last)
    if not (before and after and before < after):
        raise InputError(f"No close lies after {first} and by {last}. Give an earlier start.")
    return before, after


def stress_test(valuation: Valuation, given: Mapping[str, float | str] | Window) -> StressTest:
    """After stated moves, or those between two closes."""
    past = valuation.account.past
    outlook, first, last, known = past.outlook_on(valuation.date), None, None, {}
    if isinstance(given, Mapping):
        known = stress.stated(past, outlook, given)
        outcome = stress.outcome(valuation, outlook, known, checked=True)
    else:
        first, last = given
        outcome = stress.replayed(valuation, outlook, first, last)
    estimated = [stress.label_of(past, series) for series in outcome.estimated]
    guess = f"The moves of {listed(estimated)} are estimated, for lack of prices in that time."
    return StressTest(
        **totals(valuation, outlook, guess if first and estimated else None, *outcome.warnings),
        profit=outcome.profits.sum(),
        positions={name: outcome.profits[each].sum() for name, each in shown(valuation).items()},
        moves={past.symbols[series]: move for series, move in outcome.moves.items() if series >= 0},
        applied=outcome.applied(past, known),
        estimated=estimated,
        start=first,
        end=last,
    )


def replays_of(valuation: Valuation, days: int, count: int) -> Replays:
    past = valuation.account.past
    outlook = past.outlook_on(valuation.date)

    def replayed(windows: Mapping[Any, Window]) -> dict[Any, Episode]:
        found = {}
        for key, window in windows.items():
            try:
                start, end = closes_by(past, *window)
                outcome = stress.replayed(valuation, outlook, start, end)
            except InputError:
                continue
            estimated = [stress.label_of(past, series) for series in outcome.estimated]
            profit = outcome.profits.sum()
            found[key] = Episode(start=start, end=end, profit=profit, estimated=estimated)
        return found

    worst = replayed(dict(enumerate(stress.worst_windows(valuation, outlook, days, count))))
    return Replays(
        **totals(valuation, outlook),
        crises=replayed({k: crisis_in(past, k) for k in CRISES if CRISES[k][1] <= valuation.date}),
        days=days,
        worst=sorted(worst.values(), key=lambda episode: episode.profit),
    )
