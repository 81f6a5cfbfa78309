"""What a model has published, as pandas objects."""

import pandas as pd

from sgdlm.client.methods import Remote, as_dict, method
from sgdlm.client.stream import StressStream
from sgdlm.client.values import (
    Document,
    as_series,
    dated_frame,
    described,
    forecast_frame,
    matrix_frame,
    parts_in,
    paths_in,
)
from sgdlm.operations import forecasts, network
from sgdlm.operations.portfolios import WeightsQuestion


def _correlation(answer: Document) -> pd.DataFrame:
    order = pd.Index(answer.pop("symbols"), name="symbol")
    return described(pd.DataFrame(answer.pop("matrix"), order, order), answer)


def _weights(answer: Document) -> pd.DataFrame:
    """Each symbol's `weight`, and the `trade` that leads to it, as fractions of value."""
    columns = [as_series(answer.pop(f"{name}s"), name) for name in ("weight", "trade")]
    return described(pd.concat(columns, axis=1, sort=False).fillna(0.0), answer)


def _risk(answer: Document) -> Document:
    """The fields of `Risk`, in the units of the weights. The contributions are Series."""
    parts = [name for name in answer if name.endswith("contributions")]
    return answer | {name: as_series(answer[name], name[:-1]) for name in parts}


def _stress(answer: Document) -> pd.DataFrame:
    """A row for each date. Its `components` sum to its `stress`, and `component_contributors` names
    the series behind each. `pd.json_normalize(table["components"])` gives them a column each."""
    return dated_frame(answer, "entropy", "stress")


def _parents(answer: Document) -> pd.DataFrame:
    """A row for each parent, with its `stage`, `coefficient` and `standard_error`."""
    columns = ["symbol", "stage", "coefficient", "standard_error"]
    parents = pd.DataFrame(answer.pop("parents"), columns=columns)
    return described(parents.set_index("symbol"), answer)


def _children(answer: Document) -> pd.DataFrame:
    """A row for each child, with its `stage`, `coefficient`, `standard_error` and `strength`."""
    columns = ["symbol", "stage", "coefficient", "standard_error", "strength"]
    children = pd.DataFrame(answer.pop("children"), columns=columns)
    return described(children.set_index("symbol"), answer)


def _graph(answer: Document) -> Document:
    """`edges`, `churn` and `groups`, as `Model.graph` gives them. `pd.DataFrame(graph["edges"])`
    makes a table of either list."""
    return answer


def _churn(answer: Document) -> pd.DataFrame:
    """A row for each date, with its `churn` as a fraction."""
    return dated_frame(answer, "churn")


def _coefficients(answer: Document) -> pd.DataFrame:
    """A row for each `date` and `name`, with its `kind`, `coefficient`, `standard_error`,
    `total_effect` and `stage`."""
    figures = "coefficient", "standard_error", "total_effect"
    columns = ["date", "name", "kind", *figures, "stage"]
    table = pd.DataFrame(answer.pop("coefficients"), columns=columns)
    kinds: Document = {"date": "datetime64[ns]", **dict.fromkeys(figures, float)}
    return described(table.astype(kinds), answer)


def _returns(answer: Document) -> pd.DataFrame:
    """A row for each date. A rate has a `change` in percentage points, and no `log_return`."""
    return dated_frame(answer, "log_return", "change", "mean", "volatility", "lower", "upper")


def _anomalies(answer: Document) -> pd.DataFrame:
    """A row for each `id`, with its `date`, `symbol`, `kind`, `treatment` and `message`."""
    columns = ["id", "date", "symbol", "kind", "treatment", "change", "ratio", "ruled", "message"]
    table = pd.DataFrame(answer.pop("anomalies"), columns=columns).set_index("id")
    return described(table.astype({"date": "datetime64[ns]", "ratio": float}), answer)


class Readings(Remote):
    """Each takes a past `date` or `revision`. A table's `attrs` hold the rest of the answer."""

    forecast = method(forecasts.ForecastQuestion, "horizon", forecast_frame)
    covariance = method(forecasts.CovarianceQuestion, "horizon", matrix_frame, format="arrow")
    covariance_parts = method(
        forecasts.CovariancePartsQuestion, "horizon", parts_in, format="arrow"
    )
    paths = method(forecasts.PathsQuestion, "draws", paths_in, format="arrow")
    correlation = method(forecasts.CorrelationQuestion, "", _correlation)
    weights = method(WeightsQuestion, "portfolio", _weights, portfolio="min-variance")
    risk = method(forecasts.RiskQuestion, "weights", _risk)
    scenario = method(forecasts.ScenarioQuestion, "shocks", forecast_frame)
    stress = method(forecasts.StressQuestion, "start end", _stress)
    parents = method(forecasts.ParentsQuestion, "symbol", _parents)
    children = method(network.ChildrenQuestion, "symbol", _children)
    graph = method(network.GraphQuestion, "by", _graph)
    churn = method(network.ChurnQuestion, "start end", _churn)
    coefficients = method(network.CoefficientsQuestion, "symbol start end", _coefficients)
    returns = method(forecasts.ReturnsQuestion, "symbol", _returns)
    anomalies = method(forecasts.AnomaliesQuestion, "start end", _anomalies)
    calibration = method(forecasts.CalibrationQuestion, "", as_dict)

    def follow_stress(self, *, after: int | None = None, level: str | None = None) -> StressStream:
        """Subscribe to each new point of the stress index as it is published.

        Args:
            after: The id of the event to resume after, or 0 for the first. The default is now.
            level: Keep only the days in this stress band or a higher one: `elevated` or `high`.
        """
        return StressStream(self._connection, f"{self._path}/stress/stream", after, level)
