"""What an upload brings to the past: late and revised prices, earlier days, a new series' own."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from sqlalchemy import Connection

from sgdlm.market import Close
from sgdlm.market.history import Alignment
from sgdlm.service.intake.layouts import rearranged, with_standing_rulings
from sgdlm.service.intake.receipt import Receipt
from sgdlm.service.store import closes, revisions
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import NO_DATE
from sgdlm.service.store.universes import UniverseHistory
from sgdlm.wording import counted, listed

# A series joins at the model's first close, since even its absent prices leave a faint trace. But
# each new listing must not replay years: in an older model, one joins at its own first price.
_YOUNG_MODEL_CLOSES = 250
_NEW_LISTING_CLOSES = 20


def take(
    connection: Connection,
    model: ModelRow,
    universes: UniverseHistory,
    joined: Alignment,
    *,
    backfill: bool,
) -> Receipt:
    """Merge what an upload, under today's symbols, brings to the past, as one revision.

    With `backfill`, a series that was added after its first price joins earlier instead.
    """
    current = universes.current
    fills, joining, barred = _admitted(universes, joined.fills, backfill)
    warnings = [
        f"Prices of {listed(barred)} from before it was added were left out, because another "
        "series had that symbol then."
    ] * bool(barred)
    filling, replacing = (
        {each.date: each for each in days} for days in (fills, joined.replacements)
    )
    if not (dates := filling.keys() | replacing.keys()):
        return Receipt(model, model.end, warnings=warnings)
    new_days = filling.keys() & joined.inserted
    inserted = [filling[date] for date in sorted(new_days)]
    _make_room(connection, model, universes, inserted, joined.detached)
    is_young = closes.date_from_end(connection, model, _YOUNG_MODEL_CLOSES) == NO_DATE
    recent = closes.date_from_end(connection, model, _NEW_LISTING_CLOSES)
    for identity, date in joining.items():
        if is_young or date <= recent:
            joining[identity] = closes.date_after(connection, model, universes.free_after(identity))
    first = min([*dates, *joining.values()])
    setup = universes.backdating(joining, model.last_change) if joining else None
    action: revisions.Action = "corrected" if replacing else "backfilled" if backfill else "late"
    model = revisions.start(connection, model, first, action, setup)
    restated = UniverseHistory(connection, model) if joining else universes

    def merged(stored: closes.CloseRow) -> Close:
        universe = restated.on(stored.date)
        close = rearranged(stored.open(), universes.on(stored.date), universe)
        if fill := filling.get(stored.date):
            close = close.filled(rearranged(fill, current, universe), universe.symbols)
        if revised := replacing.get(stored.date):
            prices = rearranged(revised, current, universe).prices
            prices = np.where(np.isnan(prices), close.prices, prices)
            close = with_standing_rulings(replace(close, prices=prices), close, universe.symbols)
        return close

    following = closes.after(connection, model, first - dt.timedelta(days=1))
    touched = (stored for stored in following if joining or stored.date in dates)
    closes.rewrite(connection, model, map(merged, touched))
    gaps = [~np.isnan(fill.prices) for fill in fills if fill.date not in new_days]
    total, symbols = int(np.sum(gaps)), [current.symbols[at] for at in np.flatnonzero(sum(gaps))]
    note = f"Filled in {counted(total, 'missing price')} of {listed(symbols)}. " * bool(total)
    note += f"Revision {model.last_revision} restates the results from {first} on."
    return Receipt(
        model, model.end, stored=len(inserted), warnings=warnings, notes=[note], filled=total
    )


def _make_room(
    connection: Connection,
    model: ModelRow,
    universes: UniverseHistory,
    days: Sequence[Close],
    detached: bool,
) -> None:
    """Store days with no price yet, so that they are filled like any other."""
    if days and detached:
        # Nothing shows that the two are on one basis, so a split may hide between them.
        following = closes.after(connection, model, days[-1].date, 1)[0].open()
        symbols = universes.on(following.date).symbols if following.adjusted else ()
        doubted = dict.fromkeys(symbols, False)
        closes.rewrite(connection, model, [replace(following, adjusted_series=doubted)])
    blanks = [
        Close(day.date, np.full(len(universes.on(day.date).places), np.nan), adjusted=day.adjusted)
        for day in days
    ]
    closes.insert_past(connection, model, blanks, announced=False)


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
