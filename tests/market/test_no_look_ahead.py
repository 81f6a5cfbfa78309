"""Changing later prices changes no earlier output."""

import numpy as np
import pandas as pd
import pytest

from sgdlm import Model, preset
from sgdlm.market import moves
from sgdlm.model import Covariance
from sgdlm.research.baselines import baseline, baseline_names
from sgdlm.research.scoring import ModelForecaster, daily_scores
from sgdlm.research.simulate import simulated_prices
from tests.support.oracle import reports_of

CUT = 135


@pytest.fixture(scope="module")
def futures():
    """Two tables that agree before CUT. On its eve are a suspect close and the start of a gap."""
    one = simulated_prices(6, CUT + 5, 11)
    one.iloc[CUT - 1, 1] /= 2
    one.iloc[CUT - 2 : CUT, 2] = np.nan
    other = one.copy()
    other.iloc[CUT:] *= np.random.default_rng(0).uniform(0.9, 1.1, (5, 6))
    other.iloc[CUT:, 1] /= 2
    other.iloc[CUT:, 2] = np.nan
    return one, other


def published(report):
    allocations = {name: each.to_bytes() for name, each in report.allocations.items()}
    return report.forecast.to_bytes(), report.day, allocations, report.calibration, report.warnings


@pytest.mark.parametrize("name", ["default", "MA1", "W1"])
def test_reports(futures, name):
    one, other = (
        [published(r) for r in reports_of(each, benchmark="INDEX", settings=preset(name))]
        for each in futures
    )
    assert one[:CUT] == other[:CUT]
    assert name == "W1" or one[CUT - 1][1].stress is not None
    assert one[CUT][0] != other[CUT][0]


class Recording:
    def __init__(self, forecaster):
        self.update, self._predict, self.predictions = forecaster.update, forecaster.predict, []

    def predict(self, places):
        mean, covariance, dof, _ = self._predict(np.arange(6))
        dense = covariance.dense() if isinstance(covariance, Covariance) else covariance
        self.predictions.append((mean, dense, dof))
        return self._predict(places)


@pytest.mark.parametrize("name", ["default", *baseline_names()])
def test_scores_and_the_forecasts_behind_them(futures, name):
    scores, recordings = [], []
    for prices in futures:
        symbols, start = list(prices.columns), prices.index[CUT - 3].date()
        forecaster = (
            ModelForecaster(Model(symbols)) if name == "default" else baseline(name, symbols)
        )
        recordings.append(Recording(forecaster))
        scores.append(daily_scores(recordings[-1], symbols, moves(prices), start=start))
    pd.testing.assert_frame_equal(scores[0][:3], scores[1][:3], check_exact=True)
    assert scores[0].gaussian_score.iloc[3] != scores[1].gaussian_score.iloc[3]
    # The forecast of the first changed day must not have seen that day either.
    np.testing.assert_equal(*(each.predictions[:4] for each in recordings))
