"""Each version keeps the numbers of its release, and that release's snapshots go on."""

import json

import pytest

from sgdlm import Forecast, Model, preset
from sgdlm.archive import unpack
from sgdlm.desk import Desk
from sgdlm.versions import released
from tests.release import library
from tests.release.pinned import EXACT, REPLAYED, assert_same, differences, recorded, stored

STORY = recorded("story")
each_run = pytest.mark.parametrize(
    ("name", "release"),
    [(name, "first") for name in ("default", "narrow", "M1", "MA1", "W1", "sampling")]
    + [(name, "second") for name in ("default", "blocks", "M1")],
)


def assert_plays(name, desk, steps, expected):
    for (date, account), was in zip(library.play(desk, steps), expected.values(), strict=True):
        assert_same(account, was, f"/{name}/{date}", REPLAYED)


@each_run
def test_a_replay_gives_the_released_numbers(name, release):
    run = recorded(name, release)
    desk = library.new_desk(STORY, run)

    assert_plays(name, desk, STORY["steps"][: run["saved"]], run["before"])
    # Rounding decides the sign of a factor, and so a seed's draws. Snapshots pin those.
    undrawn = {k: {n: v for n, v in a.items() if n != "sample"} for k, a in run["outlook"].items()}
    assert_same(library.outlook(desk.model), undrawn, f"/{name}", REPLAYED)
    # What is stored today must keep the version too.
    desk = Desk.from_bytes(desk.to_bytes())
    assert_plays(name, desk, STORY["steps"][run["saved"] : run["end"]], run["after"])


@each_run
def test_a_released_desk_carries_on(name, release):
    run = recorded(name, release)
    desk = Desk.from_bytes(stored(f"{name}.desk", release))

    assert_same(library.in_detail(desk.report()), [*run["before"].values()][-1])
    assert_plays(name, desk, STORY["steps"][run["saved"] : run["end"]], run["after"])


@each_run
def test_a_released_model_and_forecast_give_the_same_answers(name, release):
    run = recorded(name, release)
    model = Model.from_bytes(stored(f"{name}.model", release))
    forecast = Forecast.from_bytes(stored(f"{name}.forecast", release))

    assert_same(model.settings.model_dump(mode="json"), run["settings"])
    assert_same(library.outlook(model), run["outlook"], f"/{name}")
    assert_same(library.answers(forecast), run["forecast"])
    assert_same(library.answers(Forecast.from_bytes(forecast.to_bytes())), run["forecast"])


@each_run
def test_a_released_snapshot_is_read_back_bit_for_bit(name, release):
    data = stored(f"{name}.model", release)
    _, was = unpack("model", data)
    _, now = unpack("model", Model.from_bytes(data).to_bytes())

    assert [key for key in was if was[key].tobytes() != now[key].tobytes()] == []


def test_version_2_has_every_parameter_that_it_was_released_with():
    """A replay need not reach them all."""
    run, desk = recorded("default", "second"), Desk(["A", "B"], settings=preset(version=2))
    frozen = {part: released(f"sgdlm.{part}", 2) for part in run["parameters"]}

    for parameters in json.loads(json.dumps(desk.parameters)), frozen:
        assert_same(parameters, run["parameters"], tolerance=EXACT)
    for settings in preset(version=2).model_dump(), released("sgdlm.model", 2, "default"):
        assert_same(settings, run["settings"], tolerance=EXACT)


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
