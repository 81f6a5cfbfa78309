"""Stated moves: their units, and those that contradict each other."""

import numpy as np
import pytest

from sgdlm import Book, History, InputError, scenario
from tests.support.curved import SETUP, market

BOND = {"Bond": {"series": "US10Y", "value": 1e7, "duration": 8}}


@pytest.fixture(scope="module")
def history():
    prices = market()[:-1]
    noise = np.random.default_rng(0).normal(0, 0.002, len(prices))
    return History.of(prices.assign(NEAR=prices.INDEX * np.exp(noise.cumsum())), **SETUP)


@pytest.fixture
def forecast(history):
    return history.outlook_on(history.dates[-1]).forecast


@pytest.mark.parametrize("move", [1, "1", "+1%", "+100bp", "100 bps", "1pp", "+1 point"])
def test_a_rates_move_is_one_point_however_it_is_written(history, forecast, move):
    test = Book(history, BOND).stress({"US10Y": move})
    assert (test.profit, test.moves) == (pytest.approx(-800_000), {"US10Y": 1})
    assert dict(test.applied["US10Y"]) == {"size": 100, "unit": "bp", "source": "stated"}
    assert scenario(forecast, {"US10Y": move}).to_frame()["mean"].US10Y == 1


@pytest.mark.parametrize("move", [-0.1, "-10%", "−10 %", "-1000bp"])
def test_every_move_is_shown_as_it_was_applied_even_if_its_series_is_not_held(history, move):
    test = Book(history, {"SAP": {"value": 100}}).stress({"INDEX": move})
    assert dict(test.applied["INDEX"]) == {"size": -10, "unit": "%", "source": "stated"}
    share, euro = test.applied["SAP"], test.applied["EURUSD"]
    assert (share.source, euro.unit) == ("estimated", "%")
    assert test.profit == pytest.approx((100 + share.size) * (1 + euro.size / 100) - 100)


@pytest.mark.parametrize(
    ("moves", "cause"),
    [
        ({"KO": "-120%"}, "is -120%. Give one from -100%"),
        ({"KO": "1pp"}, "as a move of KO. Write -10%"),
        ({"KO": "1,5%"}, "Cannot read 1,5%"),
        ({"KO": "nan"}, "Cannot read nan"),
        ({"KO": "1e999%"}, "Give one from -100%"),
        ({"US10Y": 100}, r"or \+50bp"),
        ({"EURUSD": "-100%"}, "cannot fall by 100%"),
    ],
)
def test_a_move_that_makes_no_sense_is_refused_in_its_own_unit(history, moves, cause):
    with pytest.raises(InputError, match=cause):
        Book(history, {"SAP": 1}).stress(moves)


def test_contradictory_moves_are_refused_if_others_would_follow_from_them(history, forecast):
    moves = {"INDEX": "-10%", "TRIPLE": "+30%", "SONY": "-1%"}
    for ask in Book(history, {"KO": 1}).stress, lambda shocks: scenario(forecast, shocks):
        with pytest.raises(InputError, match="INDEX and TRIPLE move as one"):
            ask(moves)
    test = Book(history, {"INDEX": {"value": 100}, "TRIPLE": {"value": 10}}).stress(moves)
    assert test.profit == pytest.approx(-7)
    assert "INDEX and TRIPLE move as one" in test.warnings[0]


def test_moves_that_nearly_contradict_each_other_get_a_warning(history, forecast):
    moves = {"INDEX": "-10%", "NEAR": "+10%"}
    for answer in Book(history, {"KO": 1}).stress(moves), scenario(forecast, moves):
        assert "INDEX and NEAR move almost as one" in answer.warnings[0]


@pytest.mark.parametrize(("fall", "funds"), [(-0.1, -0.3), (-0.3, -0.9), (-0.3, 0.7**3 - 1)])
def test_a_fund_may_fall_by_a_multiple_of_its_index(history, fall, funds):
    test = Book(history, {"KO": 1}).stress({"INDEX": fall, "TRIPLE": funds})
    assert (test.warnings, test.profit < 0) == ([], True)
