"""A book's risk against the dense covariance, worked out by hand."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from sgdlm import InputError, portfolio_risk, preset
from sgdlm.books import Book, History
from tests.support.books import DAYS, SETUP, plain_values


def exposures(prices):
    """The dollars that move with each series' log return."""
    held = plain_values(prices).iloc[-1]
    rates = {"EURUSD": held["SAP.DE"] + held["EUR cash"] + held["BP.L"], "EURGBP": -held["BP.L"]}
    return pd.Series(held.to_dict() | rates).reindex(prices.columns, fill_value=0)


@pytest.fixture
def forecast(history):
    return history.outlook_on(DAYS[-1]).forecast


@pytest.mark.parametrize("horizon", [1, 10])
def test_volatility_beta_and_tracking_error_include_exchange_rates(book, prices, forecast, horizon):
    covariance, held = forecast.over(horizon).covariance_frame(), exposures(prices)
    risk = book.risk(horizon=horizon)
    assert risk.volatility == pytest.approx(np.sqrt(held @ covariance @ held))
    weights = held / risk.value
    assert risk.beta == pytest.approx(weights @ covariance.SPX / covariance.SPX.SPX)
    weights["SPX"] -= 1
    annual = np.sqrt(weights @ covariance @ weights * 252 / horizon)
    assert risk.tracking_error == pytest.approx(annual)
    for parts in risk.positions, risk.groups, risk.currencies:
        assert sum(each.contribution for each in parts.values()) == pytest.approx(risk.volatility)
    assert sum(each.value for each in risk.currencies.values()) == pytest.approx(risk.value)
    assert sum(dict(risk.sources).values()) == pytest.approx(risk.volatility)
    market = (held @ covariance.SPX) ** 2 / covariance.SPX.SPX
    assert risk.sources.market == pytest.approx(market / risk.volatility)
    assert 0 < risk.sources.specific < risk.volatility
    assert set(risk.groups) == {"Staples", "Finance", "Tech", "Energy", "Cash"}


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_position_has_one_value_at_risk_by_any_route(prices, version):
    history = History.of(prices[["SPX", "KO", "BRK.B"]][:40], settings=preset(version=version))
    risk = Book(history, {"KO": 100, "SPX": -2}, cash=9).risk(horizon=10, level=0.975)
    values = {symbol: each.value for symbol, each in risk.positions.items()}
    plain = portfolio_risk(history.outlook_on(DAYS[39]).forecast.over(10), values, 0.975)
    assert risk.value_at_risk == pytest.approx(plain.value_at_risk)
    assert risk.expected_shortfall == pytest.approx(plain.expected_shortfall)


def test_a_foreign_share_has_the_value_at_risk_of_its_price_in_dollars(history, forecast):
    risk = Book(history, {"BP.L": 1000}).risk()
    chain = pd.Series({"BP.L": 1, "EURUSD": 1, "EURGBP": -1}).reindex(forecast.symbols).fillna(0)
    fall = np.quantile(forecast.sample(400_000, seed=0) @ chain.to_numpy(), 0.01)
    assert risk.value_at_risk == pytest.approx(-risk.value * np.expm1(fall), rel=0.015)


def test_a_book_that_is_its_benchmark_tracks_it(history, book):
    index = Book(history, {"SPX": 3}).risk()
    assert (index.beta, index.tracking_error) == pytest.approx((1, 0), abs=1e-7)
    assert index.sources.market == pytest.approx(index.volatility)
    half = {symbol: shares / 2 for symbol, shares in book.valuation().quantities.items()}
    twin = Book(history, half, cash={"USD": 12_500, "EUR": -1900}, benchmark=book, currency="EUR")
    assert (twin.risk().beta, twin.risk().tracking_error) == pytest.approx((1, 0), abs=1e-7)
    short = Book(history, {"KO": -1}).risk()
    assert (short.beta, short.tracking_error) == (None, None)


def test_the_change_is_split_into_trades_prices_and_the_forecast(book):
    risk = book.risk()
    assert risk.change.trades == 0
    assert risk.previous.value_at_risk == book.risk(DAYS[-2]).value_at_risk
    book.hold({"KO": 5000})
    traded = book.risk()
    assert traded.change.trades == pytest.approx(traded.value_at_risk - risk.value_at_risk)
    total = traded.value_at_risk - traded.previous.value_at_risk
    assert sum(dict(traded.change).values()) == pytest.approx(total)
    assert book.risk(DAYS[30]).change is None


def test_a_split_changes_no_risk_through_prices(history, prices):
    risk = Book(history, {"KO": 100}, date=DAYS[50]).risk(DAYS[60])
    growth = 2 * prices.KO.iloc[60] / prices.KO.iloc[59] - 1
    unmoved = risk.previous.value_at_risk + risk.change.forecast
    assert risk.change.prices == pytest.approx(growth * unmoved)


def test_the_record_holds_the_value_at_risk_of_the_close_before(book):
    record = book.backtest(DAYS[40], DAYS[90], level=0.8)
    assert record.days == 51
    assert record.points[0].value_at_risk == book.risk(DAYS[39], level=0.8).value_at_risk
    assert record.breaches == sum(p.profit < -p.value_at_risk for p in record.points) > 0


@pytest.mark.parametrize("horizon", [1, 3])
def test_the_record_sets_losses_against_the_shortfall_of_their_windows_start(book, horizon):
    record = book.backtest(DAYS[40], DAYS[90], horizon=horizon, level=0.7)
    assert [point.start for point in record.points] == DAYS[39:90:horizon]
    for point in record.points[::8]:
        risk = book.risk(point.start, horizon=horizon, level=0.7)
        expected = risk.value_at_risk, risk.expected_shortfall
        assert (point.value_at_risk, point.expected_shortfall) == pytest.approx(expected)
    breaches = record.to_frame().query("-profit > value_at_risk")
    assert record.breaches == len(breaches) > 0
    ratio = (-breaches.profit / breaches.expected_shortfall).mean()
    assert (record.shortfall_ratio, 0 < record.shortfall_p <= 1) == (pytest.approx(ratio), True)
    assert (record.zone is None, record.zone_breaches is None) == (horizon > 1,) * 2


def test_a_record_says_when_its_windows_are_too_few_and_keeps_its_columns(book):
    assert "not even one breach" in book.backtest(horizon=20).warnings[0]
    empty = book.backtest(horizon=250)
    assert (empty.days, empty.shortfall_p, "no whole window" in empty.warnings[0]) == (
        0,
        None,
        True,
    )
    for horizon in 0, 251, 2.0, True:
        with pytest.raises(InputError, match="1 to 250"):
            book.backtest(horizon=horizon)
    record = book.backtest(DAYS[-2])
    assert list(record.to_frame())[:4] == ["profit", "value_at_risk", "breach", "value"]
    assert list(record.to_frame("summary")).index("warnings") == 9


def test_trades_are_paid_from_cash_and_nothing_is_kept(book, history, prices):
    tried = book.what_if({"SAP": -100, "SPX": 4})
    assert tried.before == book.risk()
    assert tried.after.value == pytest.approx(tried.before.value)
    last = prices.iloc[-1]
    cash = {"USD": 25_000 - 4 * last.SPX, "EUR": -3800 + 100 * last["SAP.DE"]}
    shares = book.valuation().quantities | {"SAP.DE": 300, "SPX": 4}
    same = Book(history, shares, cash=cash).risk()
    assert tried.after.value_at_risk == pytest.approx(same.value_at_risk)
    with pytest.raises(InputError, match="XYZ cannot be valued"):
        book.what_if({"XYZ": 1})


@pytest.mark.parametrize("instrument", ["SPX", "EURUSD", "BP.L"])
def test_no_other_size_of_a_hedge_leaves_less_volatility(book, instrument):
    hedge = book.hedge(instrument)
    for factor in 0.99, 1.01:
        other = book.what_if({instrument: hedge.quantity * factor})
        assert other.after.volatility > hedge.after.volatility


def test_a_hedge_comes_in_contracts_or_as_a_dv01(book, history):
    assert book.hedge("SPX", multiplier=50).quantity * 50 == pytest.approx(
        book.hedge("SPX").quantity
    )
    future = {"quantity": 2, "multiplier": 50, "future": True}
    closing = Book(history, {"SPX": future}).hedge("SPX")
    assert (closing.quantity, closing.multiplier) == pytest.approx((-2, 50))
    bonds = Book(history, {"Note": {"series": "US10Y", "value": 1e6, "duration": 7}})
    assert bonds.hedge("US10Y").quantity == pytest.approx(-700)


def test_stated_moves_are_exact_and_the_others_follow(book, prices, forecast):
    held = plain_values(prices).iloc[-1]
    stressed = book.stress({"SAP.DE": -0.8, "EURUSD": 0.1})
    assert stressed.positions["SAP.DE"] == pytest.approx(held["SAP.DE"] * (0.2 * 1.1 - 1))
    covariance, given = forecast.covariance_frame(), ["SAP.DE", "EURUSD"]
    slopes = np.linalg.solve(covariance.loc[given, given], covariance.loc[given, "KO"])
    assert stressed.positions["KO"] == pytest.approx(
        held.KO * np.expm1(slopes @ np.log([0.2, 1.1]))
    )
    assert stressed.profit == pytest.approx(sum(stressed.positions.values()))
    assert book.stress({"KO": -1}).positions["KO"] == pytest.approx(-held.KO)
    with pytest.raises(InputError, match=r"-0.1 for a fall of 10%"):
        book.stress({"KO": -20})


def plain_replay(prices, start, end):
    adjusted = prices.assign(KO=prices.KO * np.where(np.arange(len(prices)) >= 60, 2, 1))
    after = adjusted.iloc[end].copy()
    after["SAP.DE"] += 0.5 * (start < 70 <= end)
    growth = after / adjusted.iloc[start]
    euro, pound = growth.EURUSD, growth.EURUSD / growth.EURGBP
    rates = pd.Series({"KO": 1, "BRK.B": 1, "SAP.DE": euro, "BP.L": pound, "EUR cash": euro})
    held = plain_values(prices).iloc[-1][rates.index]
    return held * (growth.reindex(rates.index, fill_value=1) * rates - 1)


def test_a_replay_matches_pandas_to_the_cent(book, prices):
    replay = book.stress(start=DAYS[20], end=DAYS[90])
    assert replay.positions == pytest.approx(plain_replay(prices, 20, 90).to_dict(), abs=0.005)
    assert replay.estimated == []
    lehman = book.stress(crisis="lehman-2008")
    expected = plain_replay(prices, DAYS.index(lehman.start), DAYS.index(lehman.end)).sum()
    assert lehman.profit == book.replays().crises["lehman-2008"].profit == pytest.approx(expected)
    with pytest.raises(InputError, match="closes run from 2008-08-01"):
        book.stress(crisis="covid-2020")


def test_the_worst_windows_are_those_that_enumeration_finds(book, prices):
    profits = pd.Series([plain_replay(prices, day, day + 5).sum() for day in range(105)])
    worst = book.replays(days=5, count=3).worst
    assert (worst[0].start, worst[0].profit) == (
        DAYS[profits.idxmin()],
        pytest.approx(profits.min()),
    )
    starts = sorted(DAYS.index(each.start) for each in worst)
    assert min(np.diff(starts)) >= 5


def test_a_series_with_no_prices_in_the_window_is_estimated_and_marked(history, prices):
    book = Book(history, {"NEW": 100, "KO": 1})
    replay = book.stress(start=DAYS[5], end=DAYS[45])
    known = prices.drop(columns="NEW")
    moves = (known.iloc[45] / known.iloc[5] - 1).to_dict()
    moves["US10Y"] = known.US10Y.iloc[45] - known.US10Y.iloc[5]
    assert replay.estimated == ["NEW"]
    assert replay.profit == pytest.approx(book.stress(moves).profit)
    assert replay.positions["NEW"] != 0
    halted = prices.copy()
    halted.iloc[10:30, 1] = np.nan
    book = Book(History.of(halted[:40], **SETUP), {"KO": 1})
    assert book.stress(start=DAYS[12], end=DAYS[25]).estimated == ["KO"]


def test_a_users_text_stays_text_in_the_report_and_the_workbook(history):
    positions = {"KO": {"quantity": 900, "tags": {"sector": "<script>"}}, "=1+1": {"value": 5}}
    book = Book(history, positions, name="<b>", date=DAYS[100])
    page, risk = book.report(), book.risk()
    assert "<script" not in page
    assert "http" not in page
    assert f"{risk.value_at_risk:,.0f}" in page
    sheets = openpyxl.load_workbook(io.BytesIO(book.workbook()))
    assert (sheets["Unmodelled"]["A2"].value, sheets["Unmodelled"]["A2"].data_type) == ("=1+1", "s")
    assert dict(sheets["Summary"].values)["value_at_risk"] == pytest.approx(risk.value_at_risk)
    assert sheets["Record"].max_row == 10


def test_a_replay_marks_a_price_that_was_frozen_or_that_covers_part_of_it(prices):
    thin = prices[["SPX", "KO", "BRK.B"]][:58].copy()
    thin.iloc[20:40, 1], thin.iloc[25:40, 2] = thin.KO.iloc[20], np.nan
    book = Book(History.of(thin), {"SPX": 1, "KO": 1, "BRK.B": 1})
    replay, moves = book.stress(start=DAYS[20], end=DAYS[38]), thin.iloc[24] / thin.iloc[20] - 1
    assert replay.estimated == ["KO", "BRK.B"]
    assert replay.moves["KO"] != 0
    assert replay.moves["BRK.B"] == pytest.approx(moves["BRK.B"])
    assert book.stress(start=DAYS[20], end=DAYS[45]).estimated == []


def test_weekly_closes_are_reported_in_weeks_and_a_crisis_ends_at_the_nearest(prices):
    book = Book(History.of(prices[["SPX", "KO"]][::5]), {"SPX": 1}, date=DAYS[0])
    assert "the next 4 weeks" in book.report(horizon=4)
    assert str(book.stress(crisis="lehman-2008").end) == "2008-11-21"
