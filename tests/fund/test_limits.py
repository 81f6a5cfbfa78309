"""Limits: their figures, their days in breach, and what trades would do to them."""

import pytest

from sgdlm import Book, History, InputError
from tests.support.derivatives import DAYS
from tests.support.funds import START


def checked(book, **terms):
    book.set_limit("it", **terms)
    return book.limits().limits["it"]


def test_each_measure_is_the_risk_answers_figure(funds):
    book = funds["europe"]
    day, month = book.risk(), book.risk(horizon=20, level=0.975)
    whole, longer = day.net_asset_value, {"horizon": 20, "level": 0.975}
    for terms, figure in (
        ({"measure": "value-at-risk"}, day.value_at_risk / whole),
        ({"measure": "expected-shortfall", **longer}, month.expected_shortfall / whole),
        ({"measure": "tracking-error"}, day.tracking_error),
        ({"measure": "beta"}, day.beta),
        ({"measure": "gross-exposure"}, day.gross_exposure / whole),
        ({"measure": "net-exposure"}, day.net_exposure / whole),
        ({"measure": "weight"}, day.positions["BP.L"].value / whole),
        ({"measure": "weight", "by": "sector"}, day.groups["Energy"].value / whole),
        ({"measure": "weight", "by": "currency"}, day.currencies["GBP"].currency_exposure / whole),
        ({"measure": "weight", "group": "KO"}, -day.positions["KO"].value / whole),
    ):
        over, under = (checked(book, **terms, max=figure * each) for each in (0.999, 1.001))
        assert over.value == pytest.approx(figure), terms
        assert (over.state, over.days_in_breach) == ("breached", 1)
        assert (under.state, under.days_in_breach) == ("ok", 0)
    short = checked(book, measure="weight", by="sector", min=0, max=1)
    assert (short.state, short.group) == ("breached", "Staples")
    assert short.value == pytest.approx(day.groups["Staples"].value / whole)


def test_ratios_are_of_the_net_asset_value(past):
    book = Book(past, {"KO": {"value": 600}, "swap": {"value": 400, "unmodelled": "a swap"}})
    assert checked(book, measure="gross-exposure", max=0.6).state == "ok"
    found = book.limits()
    assert (found.limits["it"].value, found.unmodelled_share) == pytest.approx((0.6, 0.4))
    assert "leave out swap" in found.warnings[0]


def test_a_weight_sums_a_firms_holdings_of_one_underlying(past, funds):
    future = {"series": "KO", "quantity": 5000, "future": True}
    firm = Book(past, {"growth": funds["growth"], "europe": funds["europe"], "more": future})
    rows, whole = firm.risk().look_through, firm.risk().value
    expected = (rows["KO"].exposure + rows["more"].exposure) / whole
    assert checked(firm, measure="weight", group="KO", max=1).value == pytest.approx(expected)


@pytest.mark.parametrize("rule", ["ucits", "18f-4"])
def test_the_presets_are_twenty_days_at_99_percent(past, funds, rule):
    def share(book):
        return (risk := book.risk(horizon=20)).value_at_risk / risk.value

    book, index = funds["growth"], Book(past, {"SPX": 1})
    absolute = checked(book, preset=f"{rule}-absolute")
    assert (absolute.value, absolute.max) == (pytest.approx(share(book)), 0.2)
    relative = checked(book, preset=f"{rule}-relative")
    assert (relative.value, relative.max) == (pytest.approx(share(book) / share(index)), 2)
    levered = Book(past, {"SPX": {"weight": 2.1}}, value=1e6)
    against = checked(levered, preset=f"{rule}-relative", relative_to=index)
    assert (against.value, against.state) == (pytest.approx(2.1), "breached")
    found, record = book.limits(), book.backtest()
    assert (found.backtest.days, found.backtest.breaches) == (record.days, record.zone_breaches)
    assert "of prices. The model has 0.6" in found.warnings[-1]


def test_the_rules_reports_are_named(closes):
    prices = closes[["KO", "SPX"]].copy()
    prices.attrs, prices["KO"] = {}, closes["CL=F"]
    for fall, day in enumerate(range(70, 160, 15)):
        prices.iloc[day:] *= 0.92 - fall / 100
    book = Book(History.of(prices), {"SPX": {"weight": 3}}, value=1e6, date=START)
    book.hold({"SPX": {"weight": 9}}, value=1e6, date=DAYS[-6])
    book.set_limit("eu", preset="ucits-absolute")
    book.set_limit("us", preset="18f-4-absolute", date=DAYS[-6])
    said = " ".join(book.limits().warnings)
    assert "Under UCITS, more than 4 in 250" in said
    assert "us has been breached for 6 days" in said


def test_a_weekly_models_preset_is_four_weeks(closes):
    book = Book(History.of(closes[["SPX", "CL=F"]][4::5]), {"SPX": 1})
    assert checked(book, preset="ucits-absolute").description.startswith("4-week 99%")


def test_days_in_breach_run_from_the_limit_and_survive_an_unchecked_day(past):
    book = Book(past, {"KO": {"weight": 0.9}}, value=100, date=DAYS[130])
    book.set_limit("lean", measure="net-exposure", max=0.5, date=DAYS[140])
    book.hold({"KO": 1}, cash=-1e6, date=DAYS[143])
    book.hold({"KO": 1}, date=DAYS[144])
    book.hold({"KO": 1}, cash=1e6, date=DAYS[146])
    book.hold({"KO": 1}, date=DAYS[147])
    book.set_limit("lean", measure="net-exposure", max=0.6, date=DAYS[148])
    book.delete_limit("lean", date=DAYS[150])
    days = [book.limits(day).limits.get("lean") for day in DAYS[139:151]]
    counts = [each and each.days_in_breach for each in days]
    assert counts == [None, 1, 2, 3, 3, 4, 5, 0, 1, 2, 3, None]
    assert (days[4].state, days[4].value) == ("unchecked", None)
    assert "not positive" in days[4].reason
    assert (days[8].max, days[9].max) == (0.5, 0.6)


def test_a_bound_that_looks_like_a_percentage_gets_a_warning(funds):
    (warning,) = funds["growth"].set_limit("it", measure="value-at-risk", max=20)
    assert "means 2,000%" in warning
    assert funds["growth"].set_limit("it", measure="gross-exposure", max=3) == []


def test_a_limit_with_no_reference_is_unchecked(closes):
    book = Book(History.of(closes[["SPX", "CL=F"]][:40]), {"SPX": 1})
    found = checked(book, measure="beta", max=1)
    assert (found.state, "no benchmark" in found.reason) == ("unchecked", True)


def test_what_if_and_orders_name_the_limits_of_the_book_and_its_firm(firm, funds):
    book = funds["growth"]
    book.set_limit("single", measure="weight", max=0.7)
    book.set_limit("lever", measure="gross-exposure", max=5)
    firm.set_limit("energy", measure="weight", by="sector", group="Energy", max=0.3)
    tried = book.what_if({"BP.L": 170_000})
    states = {name: (each.state_before, each.state) for name, each in tried.limits.items()}
    passed = "ok", "breached"
    assert states == {"lever": ("ok", "ok"), "single": passed, "firm: energy": passed}
    assert "would breach the limit single. Weight of each holding is" in tried.after.warnings[-2]
    orders = book.orders({"KO": 0.95})
    assert orders.limits["single"].value == pytest.approx(0.95, abs=0.001)
    assert any("would breach the limit single" in each for each in orders.notes)
    held = book.valuation().held
    book.hold(
        held.positions | {"BP.L": 170_000}, cash=held.cash - tried.after.groups["Energy"].value
    )
    assert firm.limits().limits["energy"].value == pytest.approx(tried.limits["firm: energy"].value)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({}, "either a measure or a preset"),
        ({"measure": "beta"}, "a max, a min or both"),
        ({"measure": "beta", "max": 1, "min": 2}, "above the max"),
        ({"measure": "beta", "max": 1, "horizon": 5}, "takes no horizon"),
        ({"preset": "ucits-absolute", "level": 0.95}, "takes no level"),
        ({"measure": "weight", "max": float("nan")}, "max"),
        ({"measure": "weight", "max": 1, "by": "sektor"}, "No position has the tag"),
        ({"measure": "weight", "max": 1, "by": "sector", "group": "Enrgy"}, "Choose Energy"),
        ({"measure": "weight", "max": 1, "group": "KOO"}, "has the symbol KOO"),
        ({"measure": "net-exposure", "max": 1, "group": "Energy"}, "needs the tag"),
        ({"measure": "beta", "max": 1, "relative_to": "US2Y"}, "is a rate"),
        ({"measure": "beta", "max": 1, "relative_to": "nothing"}, "neither a symbol"),
        ({"measure": "beta", "max": 1, "date": "2030-01-01"}, "after the model's last close"),
    ],
)
def test_a_limit_that_could_never_be_checked_is_refused(funds, terms, message):
    with pytest.raises(InputError, match=message):
        funds["growth"].set_limit("it", **terms)
    assert funds["growth"].limits().limits == {}
