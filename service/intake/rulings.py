"""The judgements that a model has made on its closes, and a user's rulings on them."""

import datetime as dt
from dataclasses import replace

from sqlalchemy import Connection

from sgdlm.market import Anomaly, Treatment
from sgdlm.service.errors import MissingError
from sgdlm.service.intake.receipt import Receipt
from sgdlm.service.store import closes, results, revisions
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import LogPosition
from sgdlm.service.store.universes import UniverseHistory


def anomalies(
    connection: Connection,
    model: ModelRow,
    revision: int,
    start: dt.date | None = None,
    as_of: dt.date | None = None,
) -> dict[str, tuple[Anomaly, int]]:
    """By id, the last word on each, under its series' latest symbol, and that series' identity."""
    universes = UniverseHistory(connection, model, revision)
    found: dict[tuple[dt.date, int], tuple[str, Anomaly]] = {}
    for row in results.between(connection, model, revision, start, as_of, "anomalies"):
        names = universes.at(LogPosition(row.date, row.change)).identities
        for anomaly in map(Anomaly.from_json, row.anomalies):
            if not start or anomaly.date >= start:
                # A close that was held under one symbol may be settled under the next.
                then = universes.on(anomaly.date).identities
                identity = (
                    names[anomaly.symbol] if anomaly.symbol in names else then[anomaly.symbol]
                )
                first = found.get((anomaly.date, identity), (anomaly.id,))[0]
                found[anomaly.date, identity] = first, anomaly
    return {
        key: (replace(anomaly, symbol=universes.symbol(identity)), identity)
        for (_, identity), (key, anomaly) in sorted(found.items())
    }


def rule(connection: Connection, model: ModelRow, key: str, treatment: Treatment | None) -> Receipt:
    """Overrule an anomaly, or with None leave it to the rules again. A repeat changes nothing."""
    found = anomalies(connection, model, model.revision).get(key)
    stored = found and closes.on(connection, model, found[0].date)
    if not (found and stored):
        raise MissingError(
            f"The model {model.name!r} has no anomaly {key!r}. Look at its list of anomalies again."
        )
    close, universe = stored.open(), UniverseHistory(connection, model).on(stored.date)
    symbol = universe.symbols[universe.places[found[1]]]
    if close.treatments.get(symbol) != treatment:
        rulings = {name: each for name, each in close.treatments.items() if name != symbol}
        rulings |= {symbol: treatment} if treatment else {}
        closes.rewrite(connection, model, [replace(close, treatments=rulings)])
        model = revisions.start(connection, model, close.date, "overruled")
    return Receipt(model, model.end, (close.date, close.date))
