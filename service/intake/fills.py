"""Adding prices to closes that are stored: late ones, and the past of a series added since."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
from sqlalchemy import Connection

from sgdlm.market import Close
from sgdlm.service.intake.receipt import Receipt
from sgdlm.service.store import closes, revisions
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import NO_DATE
from sgdlm.service.store.universes import DatedUniverse, UniverseHistory
from sgdlm.wording import listed

Value = TypeVar("Value")

# A series joins at the model's first close, since even its absent prices leave a faint trace. But
# each new listing must not replay years: in an older model, one joins at its own first price.
_YOUNG_MODEL_CLOSES = 250
_NEW_LISTING_CLOSES = 20


def take(
    connection: Connection,
    model: ModelRow,
    universes: UniverseHistory,
    fills: Sequence[Close],
    *,
    backfill: bool,
) -> Receipt:
    """Merge `fills`, which are under today's symbols, as one revision.

    With `backfill`, a series that was added after its first price joins earlier instead.
    """
    current = universes.current
    fills, joining, barred = _admitted(universes, fills, backfill)
    warnings = [
        f"Prices of {listed(barred)} from before it was added were left out, because another "
        "series had that symbol then."
    ] * bool(barred)
    if not fills:
        return Receipt(model, model.end, warnings=warnings)
    is_young = closes.date_from_end(connection, model, _YOUNG_MODEL_CLOSES) == NO_DATE
    recent = closes.date_from_end(connection, model, _NEW_LISTING_CLOSES)
    for identity, date in joining.items():
        if is_young or date <= recent:
            joining[identity] = closes.date_after(connection, model, universes.free_after(identity))
    first, by_date = min([fills[0].date, *joining.values()]), {fill.date: fill for fill in fills}
    setup = universes.backdating(joining, model.last_change) if joining else None
    model = revisions.start(connection, model, first, "backfilled" if backfill else "late", setup)
    restated = UniverseHistory(connection, model) if joining else universes

    def merged(stored: closes.CloseRow) -> Close:
        universe = restated.on(stored.date)
        close = rearranged(stored.open(), universes.on(stored.date), universe)
        fill = by_date.get(stored.date)
        return (
            close.filled(rearranged(fill, current, universe), universe.symbols) if fill else close
        )

    following = closes.after(connection, model, first - dt.timedelta(days=1))
    touched = (stored for stored in following if joining or stored.date in by_date)
    closes.rewrite(connection, model, map(merged, touched))
    counts = sum(~np.isnan(fill.prices) for fill in fills)
    total, symbols = int(np.sum(counts)), [current.symbols[at] for at in np.flatnonzero(counts)]
    note = (
        f"Filled in {total:,} missing price{'s' * (total > 1)} of {listed(symbols)}. "
        f"Revision {model.last_revision} restates the results from {first} on."
    )
    return Receipt(model, model.end, warnings=warnings, notes=[note], filled=total)


def _admitted(
    universes: UniverseHistory, fills: Sequence[Close], backfill: bool
) -> tuple[list[Close], dict[int, dt.date], set[str]]:
    """The fills that can be taken, the series that must join earlier, and those that cannot."""
    current, admitted, barred = universes.current, [], set()
    joining: dict[int, dt.date] = {}
    for fill in fills:
        members, refused = universes.on(fill.date).places, []
        for place in np.flatnonzero(~np.isnan(fill.prices)).tolist():
            identity = current.identities[symbol := current.symbols[place]]
            if identity in members or identity in joining:
                continue
            if backfill and fill.date > universes.free_after(identity):
                joining[identity] = fill.date
                continue
            refused.append(place)
            barred |= {symbol} if backfill else set()
        prices = fill.prices.copy()
        prices[refused] = np.nan
        if not np.isnan(prices).all():
            admitted.append(replace(fill, prices=prices))
    return admitted, joining, barred


def rearranged(close: Close, source: DatedUniverse, target: DatedUniverse) -> Close:
    """A close in another universe's order and symbols. Series that it lacks have no price."""
    if source is target:
        return close
    names = source.translation(target)
    rows = [source.places.get(identity, -1) for identity in target.places]

    def named(values: Mapping[str, Value]) -> dict[str, Value]:
        return {names[symbol]: each for symbol, each in values.items() if symbol in names}

    predictors = close.predictors
    if predictors is not None:
        predictors = np.vstack([predictors, np.full_like(predictors[0], np.nan)])[rows]
    return replace(
        close,
        prices=np.append(close.prices, np.nan)[rows],
        splits=named(close.splits),
        dividends=named(close.dividends),
        treatments=named(close.treatments),
        adjusted_series=named(close.adjusted_series),
        predictors=predictors,
    )
