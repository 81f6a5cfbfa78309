"""The frequency of the closes, and each series' own days off."""

import datetime as dt

import exchange_calendars
import numpy as np
import pandas as pd
import pytest

from sgdlm.desk import Desk
from sgdlm.market import Tape, closes_in
from sgdlm.market.dates import holidays
from sgdlm.market.rules import SessionRules


def walk(dates, name="A", seed=0):
    steps = np.random.default_rng(seed).normal(0, 0.01, len(dates))
    return pd.Series(50 * np.exp(steps.cumsum()), pd.DatetimeIndex(dates), name=name)


def sessions(calendar, start="2021-01-04", end="2022-12-30"):
    return exchange_calendars.get_calendar(calendar, start=start, end=end).sessions


def play(prices, **options):
    """The tape, the spans by date, and the warnings. The tape is reopened half way."""
    prices = pd.DataFrame(prices)
    tape, made = Tape(prices.columns, **options), []
    for row, close in enumerate(closes_in(prices)):
        tape = Tape.from_bytes(tape.to_bytes()) if row == len(prices) // 2 else tape
        made.append(tape.step(close))
    spans = pd.DataFrame([move.spans for move in made[1:]], prices.index[1:], prices.columns)
    return tape, spans, [warning for move in made[1:] for warning in move.warnings]


def beside(*series):
    return pd.concat(series, axis=1, sort=True)


@pytest.mark.parametrize(
    ("step", "periods"),
    [
        ("B", 252),
        ("D", 365),
        (pd.offsets.CustomBusinessDay(weekmask="Sun Mon Tue Wed Thu"), 252),
        (pd.offsets.CustomBusinessDay(weekmask="Mon Tue Wed Thu Fri Sat"), 302),
        (pd.offsets.CustomBusinessDay(weekmask="Mon Wed Fri"), 156),
        ("W-FRI", 52),
        ("W-SUN", 52),
        ("2W", 26),
        ("ME", 12),
        ("BME", 12),
        ("QE", 4),
    ],
)
def test_the_frequency_is_told_from_the_dates(step, periods):
    prices = walk(pd.date_range("2001", periods=70, freq=step))
    tape, spans, warnings = play(prices)
    assert tape.periods_per_year == tape.series_periods[0] == periods
    assert (spans == 1).all(axis=None)
    assert [f"{periods} times a year" in each for each in warnings] == [True] * (periods <= 52)
    assert play(prices, version=1)[0].periods_per_year == 252


def test_holidays_and_a_special_saturday_leave_the_year_at_252():
    dates = sessions("XTKS").union(pd.to_datetime(["2021-01-09", "2021-11-06"]))
    tape = Tape(["A"])
    for close in closes_in(walk(dates).to_frame()):
        move = tape.step(close)
        assert tape.periods_per_year == 252
        assert move is None or move.warnings == ()


def test_a_calendar_that_never_shuts_gives_365_from_the_start():
    assert Desk(["A", "B"], calendar="24/7").periods_per_year == 365


def test_weekly_closes_on_an_exchange_skip_nothing_until_a_week_is_missing():
    days = sessions("XNYS").to_series()
    fridays = days.resample("W").last().drop(pd.Timestamp("2022-03-06"))
    tape, spans, warnings = play(walk(fridays), calendar="XNYS")
    assert spans["A"][spans["A"] != 1].to_dict() == {pd.Timestamp("2022-03-11"): 2}
    assert len(warnings) == 2
    assert tape.next_date() is None


def test_a_daily_model_whose_closes_slow_down_counts_the_days():
    dates = pd.bdate_range("2021-01-04", periods=40)
    tape, spans, warnings = play(walk(dates.union(pd.date_range(dates[-1], periods=15, freq="7D"))))
    assert tape.periods_per_year == 252
    assert (spans["A"].iloc[-13:] == 5).all()
    assert "span 5 weekdays" in warnings[-1]


def test_monthly_closes_that_turn_daily_say_so():
    months = pd.date_range("2018", periods=36, freq="ME")
    tape, _, warnings = play(walk(months.union(pd.bdate_range("2021", periods=70))))
    assert tape.periods_per_year == 252
    assert "Earlier closes came less often" in warnings[-1]


def test_a_market_that_never_shuts_has_no_holidays():
    _, spans, warnings = play(walk(pd.date_range("2021", periods=40).delete([30, 31])))
    assert spans["A"].max() == 3
    assert "span 3 days" in warnings[0]


@pytest.mark.parametrize("filled", [False, True])
@pytest.mark.parametrize("week", ["Mon Tue Wed Thu Fri", "Sun Mon Tue Wed Thu"])
def test_a_stock_among_coins_has_weekends(week, filled):
    stock = walk(pd.bdate_range("2021-01-04", "2021-04-01", freq="C", weekmask=week))
    prices = beside(stock, walk(pd.date_range("2021-01-04", "2021-04-01"), "COIN", 1))
    tape, spans, warnings = play(prices.ffill() if filled else prices)
    spans = spans["2021-01-11":]
    assert (spans["A"] == spans.index.isin(stock.index)).all()
    assert (spans["COIN"] == 1).all()
    assert (tape.periods_per_year, tape.series_periods.tolist(), warnings) == (365, [252, 365], [])


def test_a_coin_that_lacks_a_sunday_is_halted_and_not_shut():
    dates = pd.date_range("2021-01-04", periods=40)
    prices = beside(walk(dates), walk(dates.delete(34), "COIN", 1))
    assert play(prices)[1]["COIN"].iloc[33:35].tolist() == [1, 2]


def test_coins_may_trade_when_the_models_exchange_does_not():
    days = sessions("XNYS", end="2021-04-30")
    prices = beside(walk(days), walk(pd.date_range(days[0], days[-1]), "COIN", 1))
    _, spans, warnings = play(prices, calendar="XNYS", series={"COIN": {"calendar": "24/7"}})
    assert (spans["A"] == spans.index.isin(days)).all()
    assert warnings == []


@pytest.mark.parametrize("filled", [False, True])
def test_a_declared_calendar_gives_each_series_its_own_holidays(filled):
    days = {name: sessions(name) for name in ("XNYS", "XTKS")}
    prices = beside(*(walk(dates, name, len(dates)) for name, dates in days.items()))
    series = {name: {"calendar": name} for name in days}
    _, spans, warnings = play(prices.ffill() if filled else prices, series=series)
    assert all((spans[name] == spans.index.isin(dates)).all() for name, dates in days.items())
    assert warnings == []


def test_a_declared_calendar_counts_a_missed_session_and_reports_an_extra_one():
    dates = pd.bdate_range("2021-04-26", "2021-05-07")  # Tokyo shuts on 29 April and 3 to 5 May.
    prices = beside(walk(dates), walk(dates[[0, 1, 2, 7, 8, 9]], "T", 1))
    _, spans, (warning,) = play(prices, series={"T": {"calendar": "XTKS"}})
    assert spans["T"].tolist() == [1, 1, 0, 1, 0, 0, 1, 1, 1]
    assert warning.startswith("2021-05-05 is not a trading day on XTKS")


def test_holidays_are_evident_from_a_series_gaps_and_other_gaps_are_not_holidays():
    days = {name: sessions(name) for name in ("XNYS", "XTKS", "XLON")}
    halt = pd.Timestamp("2022-07-18")  # A holiday in Tokyo alone.
    days["XLON"] = days["XLON"].drop(halt)
    prices = beside(*(walk(dates, name, len(dates)) for name, dates in days.items()))
    patchy = walk(prices.index, "PATCHY")
    prices["PATCHY"] = patchy.mask(np.random.default_rng(1).random(len(patchy)) < 0.04)
    _, spans, warnings = play(prices)
    spans = spans["2022":]
    expected = prices["2022":].notna().astype(int).drop(columns="PATCHY")
    expected.loc[[halt, halt + pd.Timedelta(days=1)], "XLON"] = [1, 2]
    pd.testing.assert_frame_equal(spans[list(days)], expected, check_freq=False)
    assert (spans["PATCHY"] > 0).all()
    assert warnings == []


@pytest.mark.parametrize("calendar", ["XNYS", "XLON", "XSHG", "XHKG"])
def test_the_quick_list_of_holidays_is_the_calendars_own(calendar):
    weekdays = pd.bdate_range("2021-01-04", "2022-12-30")
    shut = [day for day in weekdays if day.toordinal() in holidays(calendar, 2020)]
    assert shut == list(weekdays.difference(sessions(calendar)))


def test_every_exchange_of_the_rules_has_holidays():
    assert all(len(holidays(name, 2020)) > 20 for name in SessionRules().exchanges)


@pytest.mark.parametrize(
    "options",
    [
        {"calendar": "XSHG"},
        {"calendar": "XSHG", "version": 1},
        {"series": {"A": {"calendar": "XSHG"}}},
    ],
)
def test_a_calendar_that_has_run_out_says_so(options):
    end = exchange_calendars.exchange_calendar_xshg.XSHGExchangeCalendar.bound_max()
    last = sessions("XSHG", end - dt.timedelta(days=20), end)
    assert play(walk(last[:-1]), **options)[2] == []
    dates = last.union(pd.bdate_range(end + dt.timedelta(days=4), periods=2))
    _, spans, warnings = play(walk(dates), **options)
    assert [f"XSHG ends on {end:%Y-%m-%d}" in each for each in warnings] == [True] * 3
    assert (spans == 1).all(axis=None)


def test_only_a_price_that_moves_or_is_cash_can_be_traded():
    dates = pd.bdate_range("2021-01-04", periods=40)
    prices = beside(*(walk(dates, name, seed) for seed, name in enumerate("ABCD"))).assign(CASH=1.0)
    prices.iloc[-5:, 1], prices.iloc[-1, 2] = prices.iloc[-5, 1], np.nan
    prices.iloc[-1, 3] *= 100
    tape = Tape(prices.columns)
    for close in closes_in(prices):
        move = tape.step(close)
    assert tape.tradable(close, move).tolist() == [True, False, False, False, True]
