"""A desk that takes closes in runs says what one that takes them singly says."""

from dataclasses import replace

import numpy as np
import pytest

from sgdlm import InputError, preset
from sgdlm.desk import Desk
from sgdlm.market import closes_in
from sgdlm.portfolio.ledger import Ledger
from sgdlm.research.simulate import simulated_prices

PRICES = simulated_prices(6, 70, 2)
PRICES.iloc[20:23, 2] = np.nan
PRICES.iloc[31:, 3] /= 2
PRICES.iloc[45, 4] *= 100
CLOSES = list(closes_in(PRICES))


def new_desk(version=3):
    return Desk(PRICES.columns, benchmark="INDEX", settings=preset(version=version))


@pytest.fixture(params=["one thread", "two threads"], autouse=True)
def threads(request, monkeypatch):
    """A worker gives a large model's days a thread of their own."""
    if request.param == "two threads":
        monkeypatch.setattr("sgdlm.desk._PAIRS_IN_A_RUN", 1)
        monkeypatch.setattr("sgdlm.desk.can_overlap", lambda: True)


def contents(report):
    return vars(report) | {
        "move": report.move and vars(report.move),
        "forecast": report.forecast.to_bytes(),
        "allocations": {name: each.to_bytes() for name, each in report.allocations.items()},
    }


@pytest.mark.parametrize("version", [1, 3])
def test_reports_and_state_are_the_same_to_the_bit(version):
    single, desk = new_desk(version), new_desk(version)
    expected = [contents(single.step(close)) for close in CLOSES]
    assert sum(bool(each["warnings"]) for each in expected) >= 3
    np.testing.assert_equal([contents(report) for report in desk.run(CLOSES)], expected)
    assert desk.to_bytes() == single.to_bytes()


@pytest.mark.parametrize("day", [1, 32, 37])
@pytest.mark.parametrize(
    "fault", [{"prices": np.zeros(6)}, {"predictors": np.ones((6, 1))}], ids=["tape", "model"]
)
def test_a_refused_close_leaves_the_desk_at_the_one_before(day, fault):
    desk, expected, dates = new_desk(), new_desk(), []
    closes = [*CLOSES[:day], replace(CLOSES[day], **fault), *CLOSES[day + 1 :]]
    with pytest.raises(InputError):
        dates.extend(report.date for report in desk.run(closes))
    assert dates == [report.date for report in expected.run(CLOSES[:day])]
    assert desk.to_bytes() == expected.to_bytes()


def test_of_two_faults_the_earlier_close_has_its_own_raised(monkeypatch):
    drift, days, dates = Ledger.drift, iter(range(1, 99)), []

    def drift_or_fail(*given):
        if next(days) == 4:
            raise ZeroDivisionError
        drift(*given)

    monkeypatch.setattr(Ledger, "drift", drift_or_fail)
    with pytest.raises(ZeroDivisionError):
        dates.extend(report.date for report in new_desk().run([*CLOSES[:9], CLOSES[0]]))
    assert dates == [close.date for close in CLOSES[:4]]
