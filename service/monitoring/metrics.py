"""A survey as Prometheus gauges. What is not known is left out, never given as zero."""

import calendar
from collections.abc import Iterator
from dataclasses import dataclass

from prometheus_client.core import GaugeMetricFamily

from sgdlm.books import Figures
from sgdlm.service.monitoring.survey import Survey
from sgdlm.service.store.models import ModelRow
from sgdlm.service.store.position import shown

_OF_MODELS = {
    "backlog": "Closes and changes that wait for a worker.",
    "backlog_wait_seconds": "Time since a worker last made progress on the backlog.",
    "cycle_seconds": "The worker's time for one close, in its latest batch.",
    "last_close_age_seconds": "Time since the last close was received.",
    "as_of_timestamp_seconds": "Midnight UTC of the date of the latest forecast.",
    "entropy": "The latest entropy.",
    "stress": "The latest stress index.",
    "relay_lag_events": "Events that are committed but not in Redis.",
    "model_failed": "1 if the model is stopped until it is corrected.",
    "alerts_firing": "Alerts that have fired and not recovered.",
    "alert_wait_seconds": "Age of the oldest alert that is not delivered yet.",
}
_OF_BOOKS = {
    "value": "The book's value at the latest close, in its currency.",
    "net_asset_value": "Its value, with the stated values of what is unmodelled.",
    "unmodelled_share": "The fraction of the net asset value that its figures leave out.",
    "profit": "The latest day's profit.",
    "volatility": "The next day's volatility, in money.",
    "value_at_risk": "The next day's 99% value at risk, in money.",
    "expected_shortfall": "The next day's 99% expected shortfall, in money.",
    "beta": "Beta to the book's benchmark.",
    "tracking_error": "Annual tracking error, as a fraction of the value.",
    "breach": "1 if the latest day's loss passed its value at risk.",
    "limits_breached": "How many of its limits are breached.",
    "limits_unchecked": "How many of its limits could not be checked.",
}


def _of_book(figures: Figures, name: str) -> float | None:
    if name.startswith("limits_"):
        states: list[str] = [each.state for each in figures.limits.values()]
        return states.count(name.removeprefix("limits_")) if states else None
    return None if figures.error else getattr(figures, name)


@dataclass
class Gauges:
    survey: Survey
    open_streams: int

    def collect(self) -> Iterator[GaugeMetricFamily]:
        survey = self.survey
        workers = survey.workers if survey.database_up else None
        for name, about, value in [
            ("database_up", "1 if this process can reach the database.", survey.database_up),
            ("database_writable", "1 if the database takes writes.", survey.database_writable),
            ("redis_up", "1 if Redis takes this process's writes.", survey.redis_up),
            ("workers", "Workers that are alive.", workers),
            ("open_streams", "Streams that this process holds open.", self.open_streams),
        ]:
            if value is not None:
                yield GaugeMetricFamily(f"sgdlm_{name}", about, value)
        readings = {model.name: self._readings(model) for model in survey.models}
        for name, about in _OF_MODELS.items():
            family = GaugeMetricFamily(f"sgdlm_{name}", about, labels=["model"])
            for model, values in readings.items():
                if (reading := values[name]) is not None:
                    family.add_metric([model], reading)
            yield family
        for name, about in _OF_BOOKS.items():
            labels = ["model", "book", "currency"]
            family = GaugeMetricFamily(f"sgdlm_book_{name}", about, labels=labels)
            for model, books in survey.books.items():
                for book, figures in books.items():
                    if (reading := _of_book(figures, name)) is not None:
                        family.add_metric([model, book, figures.currency or ""], reading)
            yield family

    def _readings(self, model: ModelRow) -> dict[str, float | None]:
        now, point = self.survey.now, self.survey.points.get(model.name, {})
        as_of = shown(model.as_of)
        # A model stays queued until its snapshot is stored, though by then no reader waits.
        waiting_since = model.waiting_since if model.pending or model.replaying else None
        return {
            "backlog": model.pending,
            "backlog_wait_seconds": now - (waiting_since or now),
            "cycle_seconds": model.cycle_seconds,
            "last_close_age_seconds": model.received_at and now - model.received_at,
            "as_of_timestamp_seconds": calendar.timegm(as_of.timetuple()) if as_of else None,
            "entropy": point.get("entropy"),
            "stress": point.get("stress"),
            "relay_lag_events": self.survey.relay_lags.get(model.name),
            "model_failed": model.failure is not None,
            "alerts_firing": self.survey.firing.get(model.name),
            "alert_wait_seconds": now - self.survey.alerts_waiting_since.get(model.id, now),
        }
