"""Any book of contracts, however odd, is refused with a reason or answers every question."""

import os
import warnings

import numpy as np
import pytest

from sgdlm import Book, InputError
from tests.support.derivatives import DAYS, after

BOOKS = int(os.environ.get("SGDLM_TEST_BOOKS", "12"))


def random_position(random, prices, date):
    def pick(*choices):
        return choices[random.integers(len(choices))]

    def given(**fields):
        return {name: value for name, value in fields.items() if value is not None}

    ends, size = after(pick(0, 1, 2, 3, 9, 40, 400, 12_000), date), pick(0, 1e-6, 1, -7, 1e9, -1e6)
    kind, symbol = (
        pick("option", "option", "bond", "forward", "share"),
        pick("SPX", "KO", "BP.L", "CL=F", "EURUSD", "VIX"),
    )
    if kind == "share":
        return {"series": symbol, "quantity": size}
    if kind == "forward":
        buy, sell = random.permutation(["USD", "EUR", "GBP"])[:2].tolist()
        terms = {"buy": {buy: 1e6}, "sell": {sell: pick(1, 9e5)}, "settles": ends}
        return given(forward=terms, quantity=pick(None, size), value=pick(None, 0, 1e3))
    sized = pick(
        {"quantity": size}, {"quantity": size}, {"value": size}, {"quantity": size, "value": size}
    )
    if kind == "bond":
        terms = given(
            coupon=pick(0, 5, 100),
            maturity=ends,
            frequency=pick(None, 1, 12),
            spread_series=pick(None, "BBB"),
        )
        return given(
            bond=terms, price=pick(None, None, 99, 20), currency=pick(None, "EUR"), **sized
        )
    terms = given(
        type=pick("call", "put"),
        strike=prices[symbol] * pick(0.001, 0.8, 1, 1.02, 50),
        expiry=ends,
        style=pick(None, "american"),
        volatility=pick(None, 0.001, 0.3, 10),
        rate=pick(None, None, -0.2, 0, 1),
        dividend_yield=pick(None, None, -1, 0.03, 1),
        settlement=pick(None, "shares"),
    )
    price = pick(None, None, None, 0, prices[symbol] * 0.03)
    return given(series=symbol, option=terms, price=price, future=pick(None, None, True), **sized)


@pytest.mark.parametrize("seed", range(BOOKS))
def test_a_random_book_answers_every_question(past, closes, seed):
    random = np.random.default_rng(seed)
    first = int(random.choice([0, 57, 97, 150]))
    start, date, positions = DAYS[first], DAYS[first + random.integers(6)], {}
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        for name in "ABCD"[: random.integers(1, 5)]:
            while name not in positions:
                position = random_position(random, closes.iloc[first], start)
                try:
                    Book(past, {name: position}, date=start)
                    positions[name] = position
                except InputError as error:
                    assert name in str(error)  # noqa: PT017
        book = Book(past, positions, cash=1e6, date=start)
        risk = book.risk(date, horizon=int(random.choice([1, 1, 10, 250])))
        parts = [each.value_at_risk_contribution for each in risk.positions.values()]
        assert sum(parts) == pytest.approx(
            risk.value_at_risk, abs=1e-6 * sum(map(abs, parts)) + 1e-6
        )
        assert risk.expected_shortfall >= risk.value_at_risk - 1e-6 * abs(risk.value_at_risk) - 1e-6
        still = book.stress({"SPX": 0}, date)
        assert still.profit == pytest.approx(
            0, abs=1e-9 * sum(abs(e.value) for e in risk.positions.values()) + 1e-6
        )
        book.stress({"SPX": -1, "USD": "-2500bp"}, date)
        book.ladder(date=date)
        book.replays(date, days=3, count=1)
        assert not any("could not be valued" in each for each in book.backtest(end=date).warnings)
