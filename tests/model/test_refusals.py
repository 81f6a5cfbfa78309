"""Bad input gets an error that names the cause, and changes nothing."""

import numpy as np
import pandas as pd
import pytest

from sgdlm import InputError, Model, preset
from sgdlm.research.simulate import simulated_returns
from tests.support.models import KINDS, assert_identical, copy_of, fitted

RETURNS = simulated_returns(3, 30)
GOOD = [0.01, -0.02, 0.005]

CALLS = {
    "too few": (lambda model: model.update(GOOD[:2]), r"shape \(2,\).*\(3,\)"),
    "a table": (lambda model: model.update([GOOD]), "shape"),
    "nothing": (lambda model: model.update(None), "shape"),
    "text": (lambda model: model.update([0.1, "x", 0.1]), "must be numbers"),
    "infinity": (lambda model: model.update([0.1, -np.inf, 0.1]), "S001 is beyond"),
    "a price": (lambda model: model.update({"S002": 101.5}), "S002.*not prices"),
    "unknown": (lambda model: model.update({"S001": 0.1, "X": 0.1}), "no symbol X"),
    "twice": (lambda model: model.update(pd.Series(0.1, ["S001"] * 2)), "twice"),
    "span 0": (lambda model: model.update(GOOD, spans=[1, 0, 1]), "span of S001"),
    "span NaN": (lambda model: model.update(GOOD, spans=[1, 1, np.nan]), "span of S002"),
    "span shape": (lambda model: model.update(GOOD, spans=[1]), "spans have shape"),
    "predictors": (lambda model: model.update(GOOD, predictors=GOOD), "external_predictors"),
    "run an array": (lambda model: model.run(RETURNS.to_numpy()), "DataFrame"),
    "run backwards": (lambda model: model.run(RETURNS[::-1]), "ascend"),
    "run a repeat": (lambda model: model.run(RETURNS.iloc[[0, 1, 1]]), "repeats"),
    "run a stranger": (lambda model: model.run(RETURNS.assign(X=0.0)), "no symbol X"),
    "run a bad last row": (lambda model: model.run(RETURNS.shift(-1, fill_value=50)), "beyond"),
    "horizon 0": (lambda model: model.forecast(0), "horizon is 0"),
    "horizon 251": (lambda model: model.forecast(251), "1 to 250"),
    "horizon 1.5": (lambda model: model.forecast(1.5), "whole number"),
    "level 1": (lambda model: model.forecast().quantiles([0.5, 1]), "between 0 and 1"),
    "level NaN": (lambda model: model.forecast().quantiles([np.nan]), "between 0 and 1"),
    "parents": (lambda model: model.parents("X"), "no symbol 'X'"),
    "add a member": (lambda model: model.add(["X", "S001"]), "once, unlike S001"),
    "add a string": (lambda model: model.add("XY"), "as a list"),
    "add a blank": (lambda model: model.add(["X", " "]), "blank"),
    "remove a stranger": (lambda model: model.remove(["S001", "X"]), "no symbol X"),
    "remove the benchmark": (lambda model: model.remove(["INDEX"]), "benchmark"),
    "remove too many": (lambda model: model.remove(["S001", "S002"]), "not 1"),
    "rename a stranger": (lambda model: model.rename({"X": "Y"}), "no symbol X"),
    "rename to a member": (lambda model: model.rename({"S001": "S002"}), "once"),
    "rename to nothing": (lambda model: model.rename({"S001": None}), "None"),
}


@pytest.fixture(scope="module", params=KINDS)
def original(request):
    return fitted(RETURNS, request.param, "INDEX")


@pytest.mark.parametrize(("call", "message"), CALLS.values(), ids=CALLS)
def test_a_refused_call_changes_nothing(original, call, message):
    model = copy_of(original)
    with pytest.raises(InputError, match=message):
        call(model)
    assert model.to_bytes() == original.to_bytes()
    assert_identical(model.forecast(), original.forecast())


@pytest.mark.parametrize(
    ("predictors", "message"),
    [(GOOD, "shape"), ([[1, 2], [3, np.inf], [5, 6]], "S001"), ({"X": [1, 2]}, "no symbol X")],
)
def test_refused_predictors_change_nothing(predictors, message):
    model = fitted(RETURNS, external_predictors=2)
    before = model.to_bytes()
    with pytest.raises(InputError, match=message):
        model.update(GOOD, predictors=predictors)
    assert model.to_bytes() == before


@pytest.mark.parametrize(
    ("symbols", "options", "message"),
    [
        (["A"], {}, "not 1"),
        ("AB", {}, "as a list"),
        (["A", 7], {}, "unlike 7"),
        (["A", "B", "A"], {}, "once, unlike A"),
        (["A", "B"], {"benchmark": "C"}, "benchmark 'C'"),
        (["A", "B"], {"settings": "M1"}, "sgdlm.preset"),
    ],
)
def test_a_bad_model_is_refused(symbols, options, message):
    with pytest.raises(InputError, match=message):
        Model(symbols, **options)


def test_an_unknown_device_is_refused():
    with pytest.raises(InputError, match="abacus"):
        Model(["A", "B"], device="abacus")


@pytest.mark.parametrize(
    ("name", "overrides", "message"),
    [
        ("M6", {}, "no preset 'M6'.*MA1"),
        ("M1", {"beta": 0.9}, "no setting 'beta'"),
        ("M1", {"volatility_discount": 1}, "volatility_discount is 1"),
        ("M1", {"parent_discount": np.nan}, "parent_discount is nan"),
        ("M1", {"core_parents": 2.5, "warm_up_days": 0}, "core_parents.*warm_up_days"),
        ("M1", {"fixed_parents": {"A": ["X"]}}, "no symbol X"),
        ("M1", {"fixed_parents": {"A": "B"}}, "fixed_parents.A"),
        ("M1", {"forbidden_parents": {"X": ["A"]}}, "no symbol X"),
        ("M1", {"fixed_parents": {"A": ["A"]}}, "itself"),
        ("M1", {"fixed_parents": {"A": ["B"]}, "forbidden_parents": {"A": ["B"]}}, "forbidden"),
        ("W1", {"external_predictors": 1}, "WDLM.*external_predictors"),
        ("W1", {"fixed_parents": {"A": ["B"]}}, "WDLM.*fixed_parents"),
    ],
)
def test_bad_settings_are_refused(name, overrides, message):
    with pytest.raises(InputError, match=message):
        Model(["A", "B"], settings=preset(name, **overrides))
