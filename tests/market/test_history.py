import numpy as np
import pandas as pd
import pytest

from sgdlm.market import Close, ConflictError, Tape, align_history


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
