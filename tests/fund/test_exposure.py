"""Gross, net, currency and factor exposures."""

import numpy as np
import pytest

from sgdlm import Book, InputError
from tests.support.derivatives import after, option


def test_gross_and_net_count_derivatives_at_their_delta_and_bonds_at_their_value(past, closes):
    positions = {
        "KO": 1000,
        "BP.L": -5000,
        "oil": {"series": "CL=F", "quantity": -2, "multiplier": 1000, "future": True},
        "put": option("SPX", "put", 5000, after(90), 1, multiplier=100),
        "note": {"quantity": 1e5, "bond": {"coupon": 4, "maturity": "2030-01-15"}},
    }
    risk, now = Book(past, positions, cash={"USD": 1e6, "EUR": 1e5}).risk(), closes.iloc[-1]
    stakes = np.array([1000 * now.KO, -50 * now["BP.L"] * now.GBPUSD, -2000 * now["CL=F"]])
    stakes = np.append(stakes, [risk.positions["put"].greeks.delta, risk.positions["note"].value])
    assert risk.gross_exposure == pytest.approx(abs(stakes).sum())
    assert risk.net_exposure == pytest.approx(stakes.sum())


@pytest.mark.parametrize("currency", ["USD", "GBP", "EUR"])
def test_a_currency_exposure_is_what_its_rate_acts_on(past, closes, currency):
    terms = {"buy": {"USD": 6.6e6}, "sell": {"EUR": 6e6}, "settles": after(30)}
    positions = {
        "hedge": {"forward": terms},
        "BP.L": 1e5,
        "pounds": {"series": "GBPUSD", "quantity": 4, "multiplier": 62_500, "future": True},
        "call": option("EURUSD", "call", closes.EURUSD.iloc[-1], after(60), 1e6, volatility=0.08),
    }
    book = Book(past, positions, cash={"EUR": 1e5}, currency=currency)
    risk, still = book.risk(), dict.fromkeys(closes, 0.0) | {"EURUSD volatility": 0.0}
    for code in {"EUR", "GBP"} - {currency}:
        up, down = (book.stress(still | {f"{code}USD": move}).profit for move in (1e-5, -1e-5))
        assert risk.currencies[code].currency_exposure == pytest.approx(
            (up - down) / 2e-5, rel=1e-5
        )
    assert risk.currencies[currency].currency_exposure == 0


def test_a_sold_forward_and_a_future_show_their_currency(past, closes):
    terms = {"buy": {"USD": 6.6e6}, "sell": {"EUR": 6e6}, "settles": after(30)}
    future = {"series": "GBPUSD", "quantity": 1e5, "future": True}
    rows, now = (
        Book(past, {"x": {"forward": terms}, "y": future}).risk().currencies,
        closes.iloc[-1],
    )
    assert rows["EUR"].currency_exposure == pytest.approx(-6e6 * now.EURUSD, rel=0.01)
    assert rows["GBP"].currency_exposure == pytest.approx(1e5 * now.GBPUSD)


def test_factors_are_the_regression_under_the_forecasts_covariance(past, closes):
    Book(past, {"CL=F": {"weight": 1}, "SPX": {"weight": -1}}, value=1e6, name="spread")
    risk = Book(past, {"KO": 1000, "CL=F": 300}).risk(factors=["SPX,US10Y", "spread"], horizon=5)
    forecast, now = past.outlook_on(risk.as_of, 5).forecast, closes.iloc[-1]
    unit = dict(zip(forecast.symbols, np.eye(len(now)), strict=True))
    held = 1000 * now.KO * unit["KO"] + 300 * now["CL=F"] * unit["CL=F"]
    factors = np.column_stack([unit["SPX"], unit["US10Y"], unit["CL=F"] - unit["SPX"]])
    root = np.linalg.cholesky(forecast.covariance).T
    slopes, (left,), *_ = np.linalg.lstsq(root @ factors, root @ held, rcond=None)
    assert [*risk.factors] == ["SPX", "US10Y", "spread"]
    assert [each.exposure for each in risk.factors.values()] == pytest.approx(slopes)
    assert risk.residual == pytest.approx(left / risk.volatility)
    parts = [each.contribution for each in risk.factors.values()]
    assert sum(parts) + risk.residual == pytest.approx(risk.volatility)


def test_one_factor_gives_the_beta_and_a_firms_books_leave_nothing(past, funds):
    risk = funds["europe"].risk(factors=["SPX"])
    assert risk.factors["SPX"].exposure == pytest.approx(risk.beta * risk.value)
    two = [funds["growth"], funds["europe"]]
    risk = Book(past, {each.name: each for each in two}).risk(factors=two)
    assert risk.residual == pytest.approx(0, abs=1e-6)
    assert risk.factors["europe"].exposure == pytest.approx(risk.positions["europe"].value)


def test_with_options_the_parts_still_sum(firm):
    risk = firm.risk(factors=["SPX", "VIX", "EURUSD"])
    parts = sum(each.contribution for each in risk.factors.values())
    assert parts + risk.residual == pytest.approx(risk.volatility)
    assert 0 < risk.residual < risk.volatility


@pytest.mark.parametrize(
    ("factors", "message"),
    [
        (["SPX", "KO", "tracker"], "SPX and tracker repeat each other"),
        (["KO", "KO"], "repeat each other"),
        (["purse"], "purse has no risk"),
        (["short"], "needs a positive value"),
        (["Atlantis"], "neither a symbol"),
        (["KO"] * 51, "at most 50"),
    ],
)
def test_factors_that_tell_nothing_are_refused(past, funds, factors, message):
    Book(past, {"SPX": 3}, name="tracker")
    Book(past, {}, cash=5, name="purse")
    Book(past, {"KO": -5}, name="short")
    with pytest.raises(InputError, match=message):
        funds["growth"].risk(factors=factors)
