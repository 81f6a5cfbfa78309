from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from sgdlm.desk import Desk
from sgdlm.market import Close, ConflictError, Tape, align_history, closes_in


@pytest.fixture
def truth():
    steps = np.random.default_rng(5).normal(0, 0.01, (60, 3))
    dates = pd.bdate_range("2021", periods=60)
    return pd.DataFrame(80 * np.exp(steps.cumsum(axis=0)), dates, list("ABC"))


def returns_of(prices, splits):
    tape = Tape(prices.columns)
    made = [
        tape.step(Close(date.date(), row.to_numpy(), splits.get(date.date(), {})))
        for date, row in prices.iterrows()
    ][1:]
    assert not any(move.warnings for move in made)
    return np.array([move.log_returns for move in made])


def test_a_growing_file_appends_only_its_new_days(truth):
    joined = align_history(truth[:40], truth)
    pd.testing.assert_frame_equal(joined.prices, truth[40:])
    assert (joined.splits, joined.warnings) == ({}, ())
    assert align_history(truth, truth[10:30]).prices.empty
    assert len(align_history(truth[:0], truth).prices) == 60
    assert len(align_history(truth[:20], truth[20:]).prices) == 40


@pytest.mark.parametrize("decimals", [2, 12])
@pytest.mark.parametrize("factor", [0.985, 0.5, 2 / 3, 10, 100])
def test_rebased_downloads_and_later_closes_join_with_no_jump(truth, factor, decimals):
    second = (truth * [factor, 1, 0.99]).round(decimals)
    third = (truth * [factor * 0.98, 1, 0.99]).round(decimals)
    stored, splits = truth[:20].round(decimals), {}
    for upload in (second[:30], second[:35], third[5:50][["C", "A", "B"]]):
        joined = align_history(stored, upload, stored_splits=splits)
        stored, splits = pd.concat([stored, joined.prices]), {**splits, **joined.splits}
        assert "for A and C" in joined.warnings[0]
    stored = pd.concat([stored, third[50:]])
    assert [sorted(seam) for seam in splits.values()] == [["A", "C"], ["A"]]
    expected = np.log(truth).diff()[1:]
    np.testing.assert_allclose(
        returns_of(stored, splits), expected, atol=10.0**-decimals / 10 + 1e-12
    )


def test_raw_closes_with_a_split_accept_the_adjusted_download(truth):
    raw = truth.copy()
    raw.iloc[:15, 0] *= 0.4
    raw.iloc[:25, 1] *= 1.01
    splits = {truth.index[15].date(): {"A": 0.4}}
    joined = align_history(raw[:40], truth, stored_splits=splits)
    assert (len(joined.prices), joined.splits) == (20, {})


def test_a_seam_holds_for_a_series_that_is_missing_around_it(truth):
    truth.iloc[38:43, 0] = np.nan
    joined = align_history(truth[:40], truth * [0.9, 1, 1])
    made = returns_of(pd.concat([truth[:40], joined.prices]), joined.splits)
    np.testing.assert_allclose(made, returns_of(truth, {}), atol=1e-12)


@pytest.mark.parametrize("basis", [1, 0.98])
@pytest.mark.parametrize("error", [1.05, 0.97, 100, 0.01])
@pytest.mark.parametrize("row", [20, 39])
def test_one_different_price_is_a_conflict(truth, row, error, basis):
    upload = truth * basis
    upload.iloc[row, 1] *= error
    with pytest.raises(ConflictError, match=f"B on {truth.index[row]:%Y-%m-%d}"):
        align_history(truth[:40], upload)


def test_one_shared_day_cannot_show_a_rebasing(truth):
    with pytest.raises(ConflictError, match="A on"):
        align_history(truth[:40], truth[39:] * 0.99)


def test_an_earlier_day_that_is_not_stored_is_a_conflict(truth):
    with pytest.raises(ConflictError, match=f"{truth.index[7]:%Y-%m-%d}"):
        align_history(truth[:40].drop(truth.index[7]), truth)


def test_what_cannot_be_taken_is_said(truth):
    assert "past prices of C" in align_history(truth[:40].assign(C=np.nan), truth).warnings[0]
    assert "no new day" in align_history(truth, truth * 0.99).warnings[1]


def joined_up(stored, splits, joined):
    """The returns of the stored closes, once an alignment's fills and new days are taken."""
    fills, tape = {fill.date: fill for fill in joined.fills}, Tape(stored.columns)
    closes = [
        replace(
            close.filled(fills.get(close.date, close), tape.symbols),
            splits=splits.get(close.date, {}),
        )
        for close in closes_in(stored)
    ]
    return np.array([tape.step(close) for close in [*closes, *joined.closes()]][1:])


def assert_returns(made, truth):
    np.testing.assert_allclose([m.log_returns for m in made], np.log(truth).diff()[1:], atol=1e-12)


@pytest.mark.parametrize("basis", [1, 0.98, 0.25])
def test_a_late_price_is_taken_on_the_stored_basis(truth, basis):
    stored = truth[:40].copy()
    stored.iloc[[37, 39], 2] = np.nan
    joined = align_history(stored, truth * [1, 1, basis], late=5)
    assert [fill.date for fill in joined.fills] == list(truth.index[[37, 39]].date)
    assert_returns(joined_up(stored, {}, joined), truth)


def test_an_older_gap_waits_for_a_backfill(truth):
    stored = truth[10:40].assign(C=np.nan)
    late = align_history(stored, truth[10:], late=5)
    assert len(late.fills) == 5
    assert "backfill" in late.warnings[0]
    whole = align_history(stored, truth, backfill=True)
    assert "10 of the upload's earlier days" in whole.warnings[0]
    assert_returns(joined_up(stored, {}, whole), truth[10:])


def test_a_backfill_from_adjusted_prices_respects_a_declared_split(truth):
    stored, splits = truth[:40].copy(), {truth.index[20].date(): {"A": 4}}
    stored.iloc[:20, 0] *= 4
    stored.iloc[[0, 1, 19, 20, 21], 0] = np.nan
    joined = align_history(stored, truth, stored_splits=splits, backfill=True)
    assert_returns(joined_up(stored, splits, joined), truth)


def test_a_file_keeps_its_own_actions_on_filled_and_new_days(truth):
    upload = truth * [0.9, 1, 1]
    filled, new = truth.index[[39, 40]].date
    upload.attrs = {"splits": {new: {"A": 2}}, "dividends": {filled: {"B": 1, "C": 2}}}
    joined = align_history(truth[:40].assign(C=np.nan), upload, late=1)
    assert joined.fills[0].dividends == {"C": 2}
    assert next(joined.closes()).splits == {"A": pytest.approx(2 / 0.9)}


def test_a_rate_is_never_rebased(truth):
    rates = truth - 80
    assert len(align_history(rates[:40], rates, rates="ABC").prices) == 20
    with pytest.raises(ConflictError, match="A on 2021-01-01"):
        align_history(rates[:40], rates * 0.9, rates="ABC")


def test_a_backfilled_series_is_adjusted_as_its_own_file_was(truth):
    truth = truth.copy()
    truth.iloc[25:, [0, 2]] /= 2
    joined = align_history(truth.assign(C=np.nan), truth, backfill=True, adjusted=True)
    growth = np.prod([move.growth for move in joined_up(truth.assign(C=np.nan), {}, joined)], 0)
    np.testing.assert_allclose(growth, truth.iloc[-1] / truth.iloc[0] * [2, 1, 1])


@pytest.mark.parametrize(("adjusted", "split"), [(None, 2), (True, 1)])
def test_an_adjusted_file_that_shares_no_day_may_begin_with_a_split(truth, adjusted, split):
    upload = truth[40:] / [2, 1, 1]
    upload.attrs["adjusted"] = True
    made = joined_up(truth[:40], {}, align_history(truth[:40], upload, adjusted=adjusted))
    growth = np.prod([move.growth[0] for move in made])
    assert growth == pytest.approx(upload.iloc[-1, 0] / truth.iloc[0, 0] * split)


def test_a_backfilled_desk_forecasts_as_if_the_series_had_always_been_there(truth):
    stored = truth.assign(C=np.nan)
    fills = align_history(stored, truth[["C"]].reindex(columns=truth.columns), backfill=True).fills
    always, restated = Desk(truth.columns), Desk(["A", "B"])
    restated.add(["C"])
    for whole, close, fill in zip(closes_in(truth), closes_in(stored), fills, strict=True):
        expected, found = always.step(whole), restated.step(close.filled(fill, truth.columns))
    np.testing.assert_allclose(found.forecast.covariance, expected.forecast.covariance, rtol=1e-12)
