"""A newer download that both adjusts a series' past and revises some of its closes."""

import numpy as np
import pandas as pd
import pytest

from sgdlm.market import ConflictError, align_history

DAYS = pd.bdate_range("2021", periods=80)


def walk(seed, columns="AB"):
    steps = np.random.default_rng(seed).normal(0, 0.01, (len(DAYS), len(columns)))
    return pd.DataFrame(80 * np.exp(steps.cumsum(axis=0)), DAYS, list(columns)).round(2)


def downloaded(raw, factors, days):
    """As a vendor gives the first `days`: each factor scales all of A before its ex-date."""
    table = raw[:days].copy()
    for day, factor in factors.items():
        table.iloc[: day * (day < days), 0] *= factor
    return table


def changed(joined):
    return {
        (close.date, place): price
        for close in joined.replacements
        for place, price in enumerate(close.prices)
        if not np.isnan(price)
    }


@pytest.mark.parametrize("factor", [0.992, 0.5, 10])
@pytest.mark.parametrize("day", [20, 36, 39, 40, 42, 49])
@pytest.mark.parametrize("error", [0.01, -0.01, -10])
def test_a_revised_close_near_an_ex_date_is_replaced_on_its_own_basis(factor, day, error):
    raw = walk(1)
    stored = raw[:50].copy()
    stored.iloc[day, 0] += error
    upload = downloaded(raw, {40: factor}, 55)[20:]
    joined = align_history(stored, upload, conflicts="replace")
    # On the eve of a dividend and on its day, a gross error hides which basis it was on.
    slack = 1 - factor if error == -10 and day in (39, 40) and factor == 0.992 else 0
    assert changed(joined) == {(DAYS[day].date(), 0): pytest.approx(raw.iloc[day, 0], slack + 1e-4)}
    assert (len(joined.prices), joined.splits) == (5, {})


def test_an_error_on_the_first_shared_day_is_told_from_an_adjustment_by_the_close_before():
    raw = walk(2)
    stored = raw[:50].copy()
    stored.iloc[45, 0] += 10
    joined = align_history(stored, raw[45:55], conflicts="replace")
    assert changed(joined) == {(DAYS[45].date(), 0): raw.iloc[45, 0]}
    for factor in 0.99, 0.5:
        upload = downloaded(raw, {46: factor}, 55)[45:]
        assert changed(align_history(raw[:50], upload, conflicts="replace")) == {}


def test_closes_that_were_stored_in_another_unit_are_all_replaced():
    raw = walk(3)
    stored = raw[:50].copy()
    stored.iloc[10:, 0] *= 100
    joined = align_history(stored, raw[:55], conflicts="replace")
    assert changed(joined) == {(DAYS[day].date(), 0): raw.iloc[day, 0] for day in range(10, 50)}
    assert joined.splits == {}


def test_keep_takes_the_new_days_and_says_what_it_kept():
    raw = walk(4)
    stored = raw[:50].copy()
    stored.iloc[49, 0] *= 1.03
    upload = downloaded(raw, {52: 0.5}, 55)
    with pytest.raises(ConflictError, match="Set conflicts to replace or keep"):
        align_history(stored, upload)
    joined = align_history(stored, upload, conflicts="keep")
    assert joined.replacements == ()
    assert joined.splits == {DAYS[50].date(): {"A": pytest.approx(2)}}
    assert f"1 stored price of A that the upload gives otherwise, the last on {DAYS[49]:%F}" in (
        " ".join(joined.warnings)
    )


def test_a_routine_leaves_older_closes_and_another_companys_prices_alone():
    raw = walk(5)
    stored, upload = raw[:50].copy(), raw[:55].assign(B=walk(6)["B"] * 0.7)
    stored.iloc[[30, 45], 0] -= 1
    joined = align_history(stored, upload, conflicts="replace", replace_last=10)
    assert changed(joined) == {(DAYS[45].date(), 0): raw.iloc[45, 0]}
    assert "Kept 51 stored prices of A and B" in joined.warnings[0]
    whole = changed(align_history(stored, upload, conflicts="replace"))
    assert [whole[day.date(), 1] for day in DAYS[:50]] == pytest.approx(list(upload["B"][:50]))


def test_a_rate_is_replaced_as_it_stands():
    raw = walk(7) - 80
    stored = raw[:50].copy()
    stored.iloc[44, 1] += 0.25
    joined = align_history(stored, raw[:55], conflicts="replace", rates="AB")
    assert changed(joined) == {(DAYS[44].date(), 1): raw.iloc[44, 1]}


def test_earlier_days_come_on_the_stored_basis_but_not_from_a_few_series():
    raw = walk(8, "ABC")
    joined = align_history(raw[30:50], downloaded(raw, {52: 0.5}, 55), backfill=True, extend=True)
    assert joined.inserted == tuple(DAYS[:30].date)
    np.testing.assert_allclose([close.prices for close in joined.fills], raw[:30])
    lone = align_history(raw[30:50], raw[["A"]], backfill=True, extend=True)
    assert (lone.inserted, "30 of the upload's earlier days" in lone.warnings[0]) == ((), True)


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 5, 8, 20, 24])
def test_every_evening_of_a_feed_ends_with_the_vendors_returns(seed):
    """Some closes are first given wrongly, and are put right within three evenings."""
    random, raw = np.random.default_rng(seed), walk(seed)
    factors = {int(day): random.choice([0.99, 0.995, 0.5]) for day in range(30 + seed % 5, 75, 9)}
    errors = {day: random.choice([-0.01, 0.01, 0.3, -2]) for day in range(26 + seed % 7, 72, 7)}
    for day, factor in factors.items():
        raw.iloc[day:, 0] = (raw.iloc[day:, 0] * factor).round(2)
    stored, splits = raw[:25].copy(), {}
    for days in range(26, len(DAYS) + 1):
        given = raw.copy()
        for day, error in errors.items():
            given.iloc[day, 0] += error * (days <= day + 1 + day % 3)
        upload = downloaded(given, factors, days)[-11:]
        terms = {"stored_splits": splits, "conflicts": "replace", "replace_last": 10}
        joined = align_history(stored, upload, **terms)
        for (date, place), price in changed(joined).items():
            stored.iloc[DAYS.get_loc(pd.Timestamp(date)), place] = price
        stored, splits = pd.concat([stored, joined.prices]), splits | dict(joined.splits)
    ours = np.log(stored["A"]).diff()
    for date, ratios in splits.items():
        ours[pd.Timestamp(date)] += np.log(ratios["A"])
    theirs = np.log(downloaded(raw, factors, len(DAYS))["A"]).diff()
    np.testing.assert_allclose(ours[1:], theirs[1:], atol=1e-9)
    np.testing.assert_allclose(stored, raw, rtol=1e-9)
