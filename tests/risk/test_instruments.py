"""Instruments and baskets, against arithmetic done by hand."""

import numpy as np
import pytest

from sgdlm.instruments import Basket, Bond, Cash, Future, Share
from sgdlm.market.currencies import Currencies

# Series 0 and 1 are prices, 2 is a rate, and 3 and 4 are exchange rates.
CONVERSION = Currencies({}, {3: "EUR/USD", 4: "EUR/GBP"}).conversion
HOLDINGS = [
    Share("GBp", (0,), 1000),
    Future("EUR", (1,), -50, -2000),
    Bond("EUR", (2,), -800, 13_200),
    Cash("USD", (), 70),
    Share("GBp", (1,), 5),
]
LEVELS = np.array([[500, 450], [42, 30], [4, 5], [1.2, 1.1], [0.8, 0.9]])


def test_a_basket_values_each_position_in_each_state():
    first, second, rate, euro, cross = LEVELS
    penny = euro / cross / 100
    expected = [1000 * first * penny, (2000 - 50 * second) * euro, (13_200 - 800 * rate) * euro]
    expected += [[70, 70], 5 * second * penny]
    np.testing.assert_allclose(Basket(HOLDINGS, "USD", CONVERSION).values(LEVELS), expected)


def test_its_sensitivities_are_the_slopes_of_its_value():
    basket, levels = Basket(HOLDINGS, "USD", CONVERSION), LEVELS[:, :1]
    steps = 1e-7 * np.diag([500, 42, 1, 1.2, 0.8])
    slopes = (basket.value(levels + steps) - basket.value(levels)) / 1e-7
    assert basket.sensitivities(levels)[:, 0] == pytest.approx(slopes, rel=1e-5)


def test_a_basket_within_a_basket_equals_its_positions_held_flat():
    inner = Basket(HOLDINGS[:3], "EUR", CONVERSION)
    nested, flat = (Basket(each, "USD", CONVERSION) for each in ([inner, *HOLDINGS[3:]], HOLDINGS))
    np.testing.assert_array_equal(nested.values(LEVELS), flat.values(LEVELS))
