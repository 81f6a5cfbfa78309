"""Scores of value at risk, against arch, the public risk figures and plain pandas."""

import json
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import signal
from typer.testing import CliRunner

from sgdlm import InputError, Model, evaluate, portfolio_risk
from sgdlm.cli import app
from sgdlm.market import moves
from sgdlm.research.fhs import FilteredHistory
from sgdlm.research.garch import Gjr
from sgdlm.research.random_books import RandomBooks
from sgdlm.research.simulate import simulated_prices
from sgdlm.research.tail_scores import scores

PRICES = simulated_prices(5, 560, 2)
BRIEF = PRICES[:80].copy()
BRIEF.iloc[-12:, 1:] *= 0.94 ** np.arange(1, 13)[:, None]
START, BREAK = 66, 73


@contextmanager
def quick_peer():
    """It learns from 40 returns, so that no model has to run through two years first."""
    with pytest.MonkeyPatch.context() as patch:
        for module in "fhs", "tail_scores":
            patch.setattr(f"sgdlm.research.{module}.FEWEST_RETURNS", 40)
        yield


def books_of(prices, unheld=0):
    history = [move for _, move in moves(prices)]
    return RandomBooks(history, np.arange(prices.shape[1]) >= unheld)


@pytest.fixture(scope="module")
def percents():
    """Daily returns whose falls raise the variance more than their rises do."""
    variance, returns = 1.0, []
    for shock in np.random.default_rng(3).standard_t(6, 2400) * (4 / 6) ** 0.5:
        returns.append(0.03 + (error := variance**0.5 * shock))
        variance = 0.03 + (0.02 + 0.14 * (error < 0)) * error**2 + 0.88 * variance
    return np.array(returns)


def test_the_peer_is_archs_garch_with_its_errors_drawn_again(percents):
    from arch import arch_model

    # After 2,300 returns, the last fit was at 2,250, and on the 2,000 before that.
    model = arch_model(percents[250:2300], o=1, dist="t")
    fit = model.fit(last_obs=2000, disp="off")
    mean, floor, rise, fall, memory, dof = Gjr.fit(percents[250:2250] / 100)
    ours = [100 * mean, 1e4 * floor, rise, fall - rise, memory, dof]
    assert ours == pytest.approx(fit.params.tolist(), rel=0.01, abs=5e-4)

    terms = {"start": 2049, "simulations": 20_000, "random_state": np.random.RandomState(0)}
    paths = model.forecast(fit.params, 10, method="bootstrap", **terms).simulations.values[0] / 100
    theirs = paths[:, 0], (1 + paths).prod(axis=1) - 1
    found = FilteredHistory(percents / 100).gains(2300, [1, 10])
    for gains, expected in zip(found, theirs, strict=True):
        levels = [0.01, 0.025, 0.99]
        assert np.quantile(gains, levels) == pytest.approx(np.quantile(expected, levels), rel=0.07)


def test_the_peer_knows_nothing_of_later_days(percents):
    whole, cut = (FilteredHistory(each / 100) for each in (percents, percents[:760]))
    whole.gains(500, [1])
    for a, b in zip(whole.gains(760, [1, 5]), cut.gains(760, [1, 5]), strict=True):
        np.testing.assert_array_equal(a, b)


@pytest.mark.parametrize("share", [0, 0.01, 0.03, 0.1, 0.3])
def test_the_peer_takes_a_book_that_hardly_moves(percents, share):
    for seed in range(10):
        returns = percents[:500] / 100 * (np.random.default_rng(seed).random(500) < share)
        assert all(np.abs(each).max() < 1 for each in FilteredHistory(returns).gains(500, [1, 20]))
        if share:
            garch = Gjr.fit(returns)
            squares = (returns - garch.mean) ** 2 / garch.variances(returns)[:-1]
            # A handful of moves settles a fit only roughly. A collapsed variance gives hundreds.
            assert 0.5 < squares.mean() < (1.5 if share > 0.01 else 10)


def test_books_hold_what_trades_and_gain_what_its_prices_did():
    adjusted = PRICES[:120].copy()
    adjusted.iloc[:40, 1] = adjusted.iloc[70:72, 2] = adjusted.iloc[90:, 3] = np.nan
    prices = adjusted.copy()
    prices.iloc[80:, 4] /= 3
    prices.attrs["splits"] = {prices.index[80]: {"S004": 3.0}}
    books, closes = books_of(prices, unheld=1), adjusted.ffill().to_numpy()
    held = {day + 1: np.flatnonzero(books.weights(day)[0]).tolist() for day in books.days}
    assert min(held) == 20
    assert [held[row] for row in (59, 60, 71, 93, 94)] == [
        *([2, 3, 4], [1, 2, 3, 4], [1, 2, 3, 4]),
        *([1, 2, 3, 4], [1, 2, 4]),
    ]
    for row in 30, 65, 71, 75, 88:
        long, short, hedged = weights = np.reshape(books.weights(row - 1), (3, 4, 5))
        assert (long.sum(axis=1), hedged.sum(axis=1)) == (pytest.approx(1), pytest.approx(0))
        np.testing.assert_array_equal(short, -long)
        expected = weights @ np.nan_to_num(closes[row + 10] / closes[row] - 1)
        np.testing.assert_allclose(books.gains(row - 1, 10), expected, atol=1e-12)


def test_a_book_stays_small_among_thousands_of_series():
    move = SimpleNamespace(log_returns=np.full(5000, 0.01))
    weights = RandomBooks([move] * 22, np.ones(5000, bool)).weights(20)
    assert np.count_nonzero(weights, axis=1).tolist() == [50, 20, 20, 20] * 2 + [40] * 4


def test_standard_errors_allow_for_windows_that_overlap():
    random, rows = np.random.default_rng(5), []
    own, peer = (np.broadcast_to([each, 1.96, 2.34], (1200, 1, 3)) for each in (2.0, 2.6))
    for _ in range(200):
        # Windows of 60 days that begin every fifth day share all but one of their 12 parts.
        losses = signal.lfilter(np.ones(12), 1, random.standard_normal(1211))[11:] / 12**0.5
        rows.append(scores(losses[:, None], own, peer, 60))
    rows = pd.DataFrame(rows)
    for figure in "quantile_loss_difference", "quantile_loss_ratio":
        typical = (rows[f"{figure}_standard_error"] ** 2).mean() ** 0.5
        assert typical == pytest.approx(rows[figure].std(), rel=0.15)
    few = scores(losses[:200, None], own[:200], peer[:200], 60)
    assert np.isnan(few["quantile_loss_ratio_standard_error"])


def test_a_missing_forecast_leaves_no_score():
    own = np.tile([2.0, 1.0, 1.5], (30, 4, 1))
    own[3] = np.nan
    found = scores(np.full((30, 4), 3.0), own, np.ones((30, 4, 3)), 1)
    assert [name for name, figure in found.items() if not np.isnan(figure)] == ["windows"]


@pytest.fixture(scope="module")
def answer(tmp_path_factory):
    BRIEF.to_csv(file := tmp_path_factory.mktemp("tails") / "closes.csv")
    flags = "--baseline fhs --benchmark INDEX --horizon 10 --horizon 1 --horizon 30 --json"
    dates = ["--start", BRIEF.index[START], "--break", BRIEF.index[BREAK]]
    command = ["evaluate", file, *flags.split(), *dates]
    with quick_peer():
        return json.loads(CliRunner().invoke(app, list(map(str, command))).stdout)


@quick_peer()
def test_the_scores_are_those_of_the_public_risk_figures_and_the_prices(answer):
    books, model, rows = books_of(BRIEF, unheld=1), Model(BRIEF.columns, "INDEX"), []
    long = BRIEF.pct_change()[21:].to_numpy() @ np.transpose(books.weights(START)[:4])
    peers, losses = [FilteredHistory(each) for each in long.T], []
    for row, (_, move) in enumerate(moves(BRIEF), 1):
        model.update(move.log_returns)
        for horizon in (1, 10) if row % 5 == 0 else (1,):
            if row + 1 < START or row + horizon >= len(BRIEF):
                continue
            forecast, gains = model.forecast(horizon), BRIEF.iloc[row + horizon] / BRIEF.iloc[row]
            for number, weights in enumerate(books.weights(row - 1)):
                far, near = (portfolio_risk(forecast, weights, level) for level in (0.99, 0.975))
                kind, loss = ("long", "short", "hedged")[number // 4], weights @ (1 - gains)
                beyond = loss / near.expected_shortfall if loss > near.value_at_risk else np.nan
                over = loss - far.value_at_risk
                rows.append((horizon, kind, over > 0, beyond, over * (0.99 - (over <= 0))))
                if horizon == 1 and kind == "short":
                    past = peers[number - 4].gains(row - 20, [1])[0]
                    losses.append(loss - np.quantile(past, 0.99))
    figures = ["breaches", "shortfall_ratio", "quantile_loss"]
    cell = ["horizon", "book"]
    expected = pd.DataFrame(rows, columns=cell + figures).groupby(cell, sort=False).mean()
    assert expected.breaches[10, "long"] > 0

    tails = pd.DataFrame(answer["tails"])
    whole = tails[tails.period == tails.period[0]].set_index(cell)
    ours, peer = (whole[whole.forecaster == name] for name in ("default", "fhs"))
    pd.testing.assert_frame_equal(ours[figures], expected, rtol=1e-6)
    theirs = np.mean([over * (0.99 - (over <= 0)) for over in losses])
    assert peer.quantile_loss[1, "short"] == pytest.approx(theirs)
    np.testing.assert_allclose(ours.quantile_loss_ratio, ours.quantile_loss / peer.quantile_loss)


def test_periods_add_up_and_a_horizon_without_a_window_is_noted(answer):
    tails = pd.DataFrame(answer["tails"]).query("horizon == 1 and book == 'long'")
    whole, early, late = (each for _, each in tails[tails.forecaster == "default"].iterrows())
    assert late.period == f"{BRIEF.index[BREAK]:%Y-%m-%d}/{BRIEF.index[-1]:%Y-%m-%d}"
    assert (early.windows, late.windows) == (BREAK - START, len(BRIEF) - BREAK)
    assert (early.quantile_loss + late.quantile_loss) / 2 == pytest.approx(whole.quantile_loss)
    assert [list(rows) for rows in answer["periods"].values()] == [["default"]] * 3
    assert "over 30 closes or more cannot be scored" in answer["notes"][0]


@quick_peer()
def test_the_command_shows_the_tails_unless_told_not_to(tmp_path, monkeypatch):
    monkeypatch.setattr("sgdlm.research.evaluation.baseline_names", lambda: ())
    PRICES.iloc[:81, :2].to_csv(file := tmp_path / "closes.csv")
    command = ["evaluate", str(file), "--preset", "W1"]
    shown, without = (CliRunner().invoke(app, command + more) for more in ([], ["--no-tails"]))
    table = shown.stdout.removeprefix(without.stdout).splitlines()[4:-1]
    assert [line.split()[:3] for line in table] == [
        [days, book, name]
        for days in ("1", "10", "20")
        for book in ("long", "short", "hedged")
        for name in ("W1", "fhs")
    ]


def test_weekly_closes_beside_a_rate_give_the_same_scores_and_tables_still_join():
    daily, options = PRICES[:535], {"baselines": "fhs", "horizons": [1, 4]}
    weekly = daily.assign(RATE=daily.INDEX / 20).set_axis(pd.date_range("2005", None, 535, "W"))
    tables = [evaluate(daily, [], **options)]
    tables.append(evaluate(weekly, [], series={"RATE": {"kind": "rate"}}, **options))
    a, b = (pd.DataFrame(each.attrs["tails"]).drop(columns="period") for each in tables)
    pd.testing.assert_frame_equal(a, b)
    assert a.windows.unique().tolist() == [14, 3]
    assert pd.concat(tables).empty


def test_a_short_history_is_noted(monkeypatch):
    monkeypatch.setattr("sgdlm.research.evaluation.baseline_names", lambda: ["qis"])
    table = evaluate(PRICES[:50], [])
    assert (len(table), table.attrs["tails"]) == (1, [])
    assert "first 500 returns, and these prices give it 29" in table.attrs["notes"][0]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"baselines": ["fhs"]}, "longer history"),
        ({"horizons": [5], "prices": PRICES.iloc[:50, :2], "benchmark": "INDEX"}, "two prices"),
        ({"baselines": ["fhs"], "horizons": []}, "needs a horizon"),
        ({"horizons": [0]}, "1 to 250"),
        ({"horizons": [251]}, "1 to 250"),
        ({"horizons": [2.0]}, "whole number"),
        ({"horizons": range(1, 12)}, "at most 10"),
    ],
)
def test_bad_requests_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        evaluate(**{"prices": PRICES[:50], "baselines": []} | options)
