"""Conversion to a base currency, against arithmetic done by hand."""

import numpy as np
import pytest

from sgdlm import InputError
from sgdlm.market.currencies import currencies_in
from sgdlm.market.universe import Universe
from sgdlm.model import DenseCovariance
from sgdlm.portfolio.converted import Converted
from sgdlm.portfolio.outlook import assets

SERIES = {
    "KO": {"currency": "USD"},
    "SAP": {"currency": "EUR"},
    "BP": {"currency": "GBp"},
    "SONY": {"currency": "JPY"},
    "PLAIN": {},
    "GILT": {"kind": "rate", "currency": "GBP"},
    "EURUSD": {"exchange_rate": "EUR/USD"},
    "GBPUSD": {"exchange_rate": "GBP/USD"},
    "USDJPY": {"exchange_rate": "USD/JPY"},
}
UNIVERSE = Universe.of(SERIES, series=SERIES)
RATES = {"EURUSD": 1.25, "GBPUSD": 1.6, "USDJPY": 100.0}


@pytest.mark.parametrize(
    ("currency", "base", "worth"),
    [
        ("EUR", "USD", 1.25),
        ("JPY", "USD", 0.01),
        ("GBp", "EUR", 0.016 / 1.25),
        ("EUR", "JPY", 125.0),
        ("GBP", "GBp", 100.0),
        (None, "EUR", 1.0),
    ],
)
def test_a_unit_is_converted_directly_inversely_and_through_crosses(currency, base, worth):
    conversion = currencies_in(UNIVERSE).conversion(currency, base)
    assert conversion.rate(lambda place: RATES[UNIVERSE.symbols[place]]) == pytest.approx(worth)


def test_without_a_base_currency_nothing_is_converted():
    assert assets(UNIVERSE, None).to_base is None


def test_a_missing_rate_is_named():
    with pytest.raises(InputError, match="CHF/EUR"):
        currencies_in(UNIVERSE).conversion("CHF", "EUR")


def test_returns_in_euros_are_those_of_the_converted_prices():
    r = dict(zip(SERIES, np.random.default_rng(0).normal(0, 0.01, len(SERIES)), strict=True))
    converted = dict(zip(SERIES, assets(UNIVERSE, "EUR").to_base @ list(r.values()), strict=True))
    assert converted["SONY"] == pytest.approx(r["SONY"] - r["USDJPY"] - r["EURUSD"])
    assert converted["BP"] == pytest.approx(r["BP"] + r["GBPUSD"] - r["EURUSD"])
    assert converted["EURUSD"] == 0
    assert [converted[name] for name in ("SAP", "PLAIN", "GILT")] == [
        r[name] for name in ("SAP", "PLAIN", "GILT")
    ]


@pytest.mark.parametrize("base", ["USD", "EUR", "JPY"])
def test_the_mapped_operator_is_the_dense_product(base):
    root = np.random.default_rng(1).normal(size=(len(SERIES), 20))
    matrix = assets(UNIVERSE, base).to_base
    mapped = Converted(DenseCovariance(root @ root.T), matrix)
    expected = matrix @ root @ (matrix @ root).T
    rows, mask = np.array([3, 0, 2]), np.arange(len(SERIES)) % 2 == 0
    for found, wanted in [
        (mapped.dense(), expected),
        (mapped.diagonal(), expected.diagonal()),
        (mapped.times(root), expected @ root),
        (mapped.block(rows, mask), expected[rows][:, mask]),
        (mapped.among(rows).solve(np.ones(3)), np.linalg.inv(expected[rows][:, rows]).sum(axis=1)),
    ]:
        np.testing.assert_allclose(found, wanted, atol=1e-12)
