"""Scores and backtests of a model that is just large enough to be in blocks."""

import numpy as np
import pytest

from sgdlm import Definition, Model, backtest
from sgdlm.market import moves
from sgdlm.model.predictive.blocks import Blocks
from sgdlm.portfolio import built_in
from sgdlm.research.scoring import ModelForecaster, daily_scores
from sgdlm.research.simulate import simulated_prices

PRICES = simulated_prices(520, 25, 0)
PRICES.iloc[-2, 7] = np.nan


class ByMatrix(ModelForecaster):
    def predict(self, places):
        prediction = super().predict(places)
        matrix = self._model.forecast().covariance[np.ix_(places, places)]
        return prediction._replace(covariance=matrix)


def scores(kind):
    forecaster, start = kind(Model(PRICES.columns, "INDEX")), PRICES.index[1].date()
    return daily_scores(forecaster, PRICES.columns, moves(PRICES), start=start, benchmark="INDEX")


def forbid_the_matrix(monkeypatch):
    monkeypatch.setattr(Blocks, "dense", lambda *_: pytest.fail("It made the matrix."))


def test_scores_need_no_matrix_and_equal_those_of_the_matrix(monkeypatch):
    expected = scores(ByMatrix)
    forbid_the_matrix(monkeypatch)
    assert expected["series"].tolist() == [520, 520, 519, 519]
    np.testing.assert_allclose(scores(ModelForecaster), expected, rtol=1e-7, equal_nan=False)


@pytest.mark.parametrize("currency", [None, "USD"])
def test_no_rule_needs_the_matrix(currency, monkeypatch):
    forbid_the_matrix(monkeypatch)
    rules = "risk-parity", "mean-variance", "tracking", "P1"
    portfolios = built_in("INDEX") | {rule: Definition(rule=rule) for rule in rules}
    portfolios["few"] = Definition(rule="tracking", max_names=10, target_volatility=0.05)
    series = {"S001": {"exchange_rate": "EUR/USD"}, "S002": {"currency": "EUR"}}
    result = backtest(PRICES[:6], portfolios, benchmark="INDEX", series=series, currency=currency)
    for name, daily in result.daily.items():
        assert not any("are kept" in note for note in daily["note"][2:].dropna()), name
        assert daily["volatility"].iloc[-1] > 0
