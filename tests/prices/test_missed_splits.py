"""A source's closes against the splits that it lists."""

import numpy as np
import pandas as pd
import pytest

from sgdlm.files.fetching.splits import mended

DAYS = pd.bdate_range("2024-01-01", periods=60).date
TRUE = pd.Series(50 * np.exp(np.random.default_rng(1).normal(0, 0.012, 60).cumsum()), DAYS)


def scaled(factor, start=0, end=40, closes=TRUE):
    closes = closes.copy()
    closes.iloc[start:end] *= factor
    return closes


def mend(closes, ratio, at=40):
    return mended("KO", closes, pd.Series({DAYS[at]: ratio}))


@pytest.mark.parametrize(
    ("ratio", "closes"),
    [
        *[(ratio, scaled(ratio)) for ratio in (2, 1.5, 1.1, 50, 0.5, 1 / 190)],
        pytest.param(4, scaled(1 / 4), id="adjusted twice"),
        pytest.param(4, scaled(4, end=25), id="only the last weeks are adjusted"),
        pytest.param(4, scaled(1 / 4, 35, 36, scaled(4)), id="only one day is adjusted"),
        pytest.param(4, scaled(4, end=41), id="listed a day early"),
        pytest.param(4, scaled(4, 40, 41), id="the day itself is on the old basis"),
        pytest.param(4, scaled(4).drop(DAYS[38:43]), id="suspended"),
        pytest.param(2, scaled(2)[:41], id="on the last day"),
    ],
)
def test_a_step_that_the_split_left_is_taken_out(ratio, closes):
    found = mend(closes, ratio)
    np.testing.assert_allclose(found.closes, TRUE[closes.index], 1e-12)
    assert len(found.notes) == 1
    assert mend(found.closes, ratio).closes.equals(found.closes)


@pytest.mark.parametrize(
    ("ratio", "closes", "doubted"),
    [
        *[(ratio, TRUE, False) for ratio in (2, 1.02, 0.1, 0, -2, np.inf, np.nan)],
        pytest.param(2, scaled(1 / 0.65), True, id="a crash of 35% on the day"),
        pytest.param(1.05, scaled(1 / 0.8), False, id="a fall far beyond a small split"),
        pytest.param(0.1, scaled(2), False, id="it halves after a reverse split"),
        pytest.param(2, scaled(2, end=45), False, id="it halves a week later"),
        pytest.param(2, scaled(2, end=10), False, id="it halved six weeks before"),
        pytest.param(2, scaled(1.7, end=35), False, id="a crash the week before"),
        pytest.param(2, TRUE[40:], False, id="on the first day"),
        pytest.param(2, TRUE[:40], False, id="after the last"),
        pytest.param(2, scaled(0, 39, 40), False, id="beside a bad price"),
    ],
)
def test_any_other_move_counts(ratio, closes, doubted):
    found = mend(closes, ratio)
    assert found.closes.equals(closes)
    assert ["counts in full" in note for note in found.notes] == [True] * doubted


def test_only_the_missed_one_of_two_splits_is_applied():
    found = mended("KO", scaled(2), pd.Series({DAYS[30]: 2.0, DAYS[40]: 2.0}))
    np.testing.assert_allclose(found.closes, TRUE, 1e-12)
