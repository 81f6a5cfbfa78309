"""Each version keeps the numbers of its release, and that release's snapshots go on."""

import json

import pytest

from sgdlm import Forecast, Model, preset
from sgdlm.archive import unpack
from sgdlm.desk import Desk
from sgdlm.market.rules import Rules
from sgdlm.model import presets
from sgdlm.model.parameters import Parameters
from sgdlm.portfolio.parameters import PortfolioParameters
from sgdlm.versions import LATEST, released
from tests.release import library
from tests.release.pinned import EXACT, REPLAYED, assert_same, differences, recorded, stored

STORY = recorded("story")
each_run = pytest.mark.parametrize(
    ("name", "release"),
    [(name, "first") for name in ("default", "narrow", "M1", "MA1", "W1", "sampling")]
    + [(name, "second") for name in ("default", "blocks", "M1")]
    + [(name, "third") for name in ("default", "blocks", "informed", "informed-blocks", "M1")],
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
    undrawn = {
        horizon: {k: v for k, v in answers.items() if k not in ("sample", "paths")}
        for horizon, answers in run["outlook"].items()
    }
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


@pytest.mark.parametrize(("version", "release"), [(2, "second"), (3, "third")])
def test_a_version_has_every_parameter_that_it_was_released_with(version, release):
    """A replay need not reach them all."""
    run, desk = recorded("default", release), Desk(["A", "B"], settings=preset(version=version))
    frozen = {part: released(f"sgdlm.{part}", version) for part in run["parameters"]}

    for parameters in json.loads(json.dumps(desk.parameters)), frozen:
        assert_same(parameters, run["parameters"], tolerance=EXACT)
    for settings in desk.model.settings.model_dump(), released("sgdlm.model", version, "default"):
        assert_same(settings, run["settings"], tolerance=EXACT)


def test_the_defaults_are_those_of_the_latest_version(monkeypatch):
    """Or else a changed default would do nothing, and mislead the tests of single components."""
    for record in Parameters, Rules, PortfolioParameters:
        assert record() == record.of(LATEST), "Raise LATEST to change a default."
    latest = preset()
    monkeypatch.setattr(presets, "released", lambda *_: None)
    assert preset() == latest, "Raise LATEST to change the default preset."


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


def test_phrases_may_be_reworded_unless_they_were_stored():
    was, now = {"summary": ["Set it."]}, {"summary": ["Set the limit."]}

    assert not any(differences(now, was))
    assert any(differences(now, was, tolerance=EXACT))
    assert any(differences({"summary": []}, was))
    assert any(differences({"summary": {"days": 2}}, {"summary": {"days": 1}}))
    assert any(differences({"error": "It failed."}, {"error": None}))
