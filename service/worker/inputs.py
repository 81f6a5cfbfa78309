"""What a desk is given beside the log's entries: predictors with each close, and interventions."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from sqlalchemy import Connection

from sgdlm.desk import Desk
from sgdlm.market import Close
from sgdlm.market.predictors import RECENT_ROWS, PredictorTables
from sgdlm.model import Settings
from sgdlm.service.store import changes, predictors
from sgdlm.service.store.changes import Change
from sgdlm.service.store.interventions import InterventionLog
from sgdlm.service.store.log import Placed
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import NO_DATE, LogPosition
from sgdlm.service.store.predictors import SHARED, PredictorRows
from sgdlm.service.store.universes import DatedUniverse, UniverseHistory


class SideInputs:
    """Of one revision. A model that has neither costs no query until its log has a new change."""

    def __init__(self, connection: Connection, model: ModelRow) -> None:
        self.universes = UniverseHistory(connection, model)
        self._interventions = InterventionLog.read(connection, model, self.universes)
        self._last_change = model.last_change
        self._rows: dict[predictors.NamedPredictor, dict[dt.date, bytes]] = {}
        self._tables: tuple[DatedUniverse, PredictorTables] | None = None

    def read(self, connection: Connection, model: ModelRow, entries: Sequence[Placed]) -> None:
        """Before each batch, what its entries need."""
        if model.last_change > self._last_change:
            kinds: tuple[changes.Kind, ...] = "symbols", "interventions"
            logged = changes.of_kinds(connection, model, *kinds, after=self._last_change)
            logged = [each for each in logged if each.number <= model.last_change]
            self._interventions.extend(each for each in logged if each.kind == "interventions")
            if any(each.kind == "symbols" for each in logged):
                self.universes = UniverseHistory(connection, model)
            self._last_change = model.last_change
        dates = [entry.date for _, entry in entries if not isinstance(entry, Change)]
        self._rows, self._tables = {}, None
        for each in predictors.named_in(self.universes.setup).values() if dates else ():
            rows = PredictorRows(connection, model, each, self.universes.void)
            first = min(rows.latest(RECENT_ROWS, dates[0]), default=dates[0])
            self._rows[each] = rows.between(first, dates[-1])

    def stage(self, position: LogPosition) -> object:
        """Equal for two positions at which a desk is to know of the same interventions."""
        return self._interventions.stage(position)

    def intervene(self, desk: Desk, before: LogPosition, position: LogPosition) -> None:
        """Give a desk that knows what was in force `before` the interventions of a position."""
        if not self._interventions:
            return
        was, universe = self.universes.at(before), self.universes.at(position)
        # A desk follows renamings and removals itself, but a newcomer may have been named before.
        has_grown = was is not universe and not universe.places.keys() <= was.places.keys()
        if has_grown or self.stage(before) != self.stage(position):
            terms = desk.as_of or NO_DATE, desk.model.settings.family != "wdlm"
            # Ahead of a close, the weights that were published at the one before must stand.
            told = desk if position.date == before.date else desk.model
            told.set_interventions(self._interventions.coming(position, universe, *terms))

    def joined(
        self, closes: Iterable[Close], position: LogPosition, settings: Settings
    ) -> Iterator[Close]:
        """Closes of one universe with the named predictors, beside any that were posted in them."""
        if not self._rows:
            yield from closes
            return
        tables = self._tables_for(self.universes.at(position))
        for close in closes:
            values = tables.on(close.date, settings.predictor_labels)
            if close.predictors is not None:
                own = values[:, : close.predictors.shape[1]]
                np.copyto(own, close.predictors, where=np.isnan(own))
            yield replace(close, predictors=values)

    def _tables_for(self, universe: DatedUniverse) -> PredictorTables:
        if not (self._tables and self._tables[0] is universe):
            series = list(universe.places)
            tables = {
                each.name: predictors.table_of(rows, [SHARED])[SHARED]
                if each.shared
                else predictors.table_of(rows, series)
                for each, rows in self._rows.items()
            }
            self._tables = universe, PredictorTables(tables, map(str, series))
        return self._tables[1]
