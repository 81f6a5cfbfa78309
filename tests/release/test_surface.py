"""A program that was written against a release finds all that it used."""

import dataclasses
import re
from types import SimpleNamespace

import numpy as np
import pytest

from sgdlm import Forecast, portfolio_risk, scenario
from sgdlm.risk import Scenario
from tests.release.pinned import RELEASES, recorded, stored
from tests.release.surface import breaks, described, survey
from tests.support.checkout import ROOT
from tests.support.stack import Stack

RELEASED = {release: recorded("surface", release) for release in RELEASES}
# What the second release's own survey passed over, recorded later from the same commit.
RELEASED["second, the rest"] = recorded("surface-rest", "second")


@pytest.fixture(scope="module")
def surface(tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("surface")) as stack:
        stack.serve(worker=False)
        return survey(stack.http, {name for each in RELEASED.values() for name in each["python"]})


@pytest.mark.parametrize(("release", "part"), [(k, p) for k in RELEASED for p in RELEASED[k]])
def test_nothing_released_is_lost(surface, part, release):
    found = list(breaks(surface[part], RELEASED[release][part]))
    assert not found, "\n".join(found)


def test_the_survey_reaches_every_name_in_the_manual(surface):
    manual = (ROOT / "docs/reference/python.md").read_text()
    assert set(re.findall(r"^::: (sgdlm\.\S+)", manual, re.M)) - surface["python"].keys() == set()


@pytest.mark.parametrize(
    ("later", "broken"),
    [
        (lambda a, b=1, c=2, *, d=3: None, False),
        (lambda a=0, b=1: None, False),
        (lambda a: None, True),
        (lambda a, b: None, True),
        (lambda a, b=2: None, True),
        (lambda a, c=2, b=1: None, True),
        (lambda a, *, b=1: None, True),
        (lambda a, b=1, *, c: None, True),
    ],
)
def test_what_counts_as_a_break(later, broken):
    def entries(function):
        return {name: {"offers": a, "demands": b} for name, a, b in described("f", function)}

    assert any(breaks(entries(later), entries(lambda a, b=1: None))) == broken


def test_risk_takes_any_object_with_the_released_attributes():
    own = SimpleNamespace(
        symbols=("A", "B"),
        benchmark="A",
        status=("active", "active"),
        mean=np.array([0.0, 0.01]),
        covariance=np.array([[4.0, 1.0], [1.0, 9.0]]),
        degrees_of_freedom=5.0,
    )

    risk = portfolio_risk(own, {"A": 1, "B": 1})

    assert (risk.volatility, risk.beta) == pytest.approx((15**0.5, 1.25))


def test_a_scenario_is_a_dataclass_with_a_covariance():
    forecast = Forecast.from_bytes(stored("default.forecast"))
    weights = {"PAYS": 0.6, "WILD": 0.4}
    shocked = scenario(forecast, {"INDEX": -0.05}, weights)
    names = "symbols benchmark horizon status mean volatility covariance degrees_of_freedom".split()  # noqa: SIM905

    rebuilt = Scenario(*(getattr(shocked, name) for name in names))
    wider = dataclasses.replace(shocked, covariance=4 * shocked.covariance)

    assert portfolio_risk(rebuilt, weights).volatility == pytest.approx(shocked.risk.volatility)
    assert portfolio_risk(wider, weights).volatility == pytest.approx(2 * shocked.risk.volatility)
    np.testing.assert_array_equal(dataclasses.asdict(shocked)["covariance"], shocked.covariance)
