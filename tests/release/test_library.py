"""Version 1 keeps the numbers of the first release, and that release's snapshots go on."""

import pytest

from sgdlm import Forecast, Model
from sgdlm.desk import Desk
from tests.release import library
from tests.release.pinned import assert_same, differences, recorded, stored

STORY = recorded("story")


@pytest.fixture(params=["default", "narrow", "M1", "MA1", "W1", "sampling"])
def name(request):
    return request.param


def assert_plays(desk, steps, expected):
    for (date, account), was in zip(library.play(desk, steps), expected.values(), strict=True):
        assert_same(account, was, date)


def test_a_replay_gives_the_released_numbers(name):
    run = recorded(name)
    desk = library.new_desk(STORY, run)

    assert_plays(desk, STORY["steps"][: run["saved"]], run["before"])
    # Rounding decides the sign of a factor, and so a seed's draws. Snapshots pin those.
    undrawn = {k: {n: v for n, v in a.items() if n != "sample"} for k, a in run["outlook"].items()}
    assert_same(library.outlook(desk.model), undrawn)
    # What is stored today must keep the version too.
    desk = Desk.from_bytes(desk.to_bytes())
    assert_plays(desk, STORY["steps"][run["saved"] : run["end"]], run["after"])


def test_a_released_desk_carries_on(name):
    run = recorded(name)
    desk = Desk.from_bytes(stored(f"{name}.desk"))

    assert_same(library.in_detail(desk.report()), [*run["before"].values()][-1])
    assert_plays(desk, STORY["steps"][run["saved"] : run["end"]], run["after"])


def test_a_released_model_and_forecast_give_the_same_answers(name):
    run = recorded(name)
    model = Model.from_bytes(stored(f"{name}.model"))
    forecast = Forecast.from_bytes(stored(f"{name}.forecast"))

    assert_same(model.settings.model_dump(mode="json"), run["settings"])
    assert_same(library.outlook(model), run["outlook"])
    assert_same(library.answers(forecast), run["forecast"])
    assert_same(library.answers(Forecast.from_bytes(forecast.to_bytes())), run["forecast"])


@pytest.mark.parametrize(
    ("found", "same"),
    [
        ({"mean": [1.0, 1e-10], "warnings": ["reworded"], "added": 1}, True),
        ({"mean": [1.0 + 1e-8, 0.0], "warnings": ["late"]}, False),
        ({"mean": [float("nan"), 0.0], "warnings": ["late"]}, False),
        ({"mean": [1.0], "warnings": ["late"]}, False),
        ({"mean": [1.0, 0.0], "warnings": []}, False),
        ({"warnings": ["late"]}, False),
    ],
)
def test_what_counts_as_the_same(found, same):
    assert any(differences(found, {"mean": [1.0, 0.0], "warnings": ["late"]})) != same
