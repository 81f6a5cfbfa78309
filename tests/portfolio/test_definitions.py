import numpy as np
import pytest
from pydantic import ValidationError

from sgdlm.errors import InputError
from sgdlm.portfolio import Definition, check_definition, check_holdings, definition

SYMBOLS = ("INDEX", "A", "B", "C", "D")


def refusal(benchmark="INDEX", **fields):
    with pytest.raises(InputError) as raised:
        check_definition(Definition(**fields), SYMBOLS, benchmark)
    return str(raised.value)


def test_the_papers_rules():
    rules = [Definition(rule=f"P{number}") for number in range(1, 7)]
    assert [rule.target_return for rule in rules] == [None, 0.10, 0.15] * 2
    assert [rule.neutral for rule in rules] == [False] * 3 + [True] * 3
    assert all(rule.churn_reduction and not rule.cost_aversion for rule in rules)
    assert Definition(rule="P0").equal_weight


def test_a_stored_definition_outlives_a_change_of_defaults(monkeypatch):
    original = Definition(rule="P2")
    stored = original.model_dump(mode="json")
    assert set(stored) == set(Definition.model_fields)
    monkeypatch.setitem(definition._RULE_DEFAULTS, "P2", {"target_return": 0.5, "min_weight": 0})
    assert Definition.model_validate(stored) == original


@pytest.mark.parametrize(
    "fields",
    [{"rule": "P7"}, {"rule": []}, {"cost": -1}, {"max_weight": np.nan}, {"longonly": True}],
)
def test_nonsense_is_refused(fields):
    with pytest.raises(ValidationError):
        Definition(**fields)


def test_only_the_constraints_that_conflict_are_named():
    groups = {
        "banks": {"symbols": ["A", "B"], "min_weight": 0.7},
        "oil": {"symbols": ["C"], "min_weight": 0.4},
        "harmless": {"symbols": ["D"], "max_weight": 0.9},
    }
    message = refusal(long_only=True, max_weight=0.9, max_turnover=0.1, groups=groups)
    for culprit in ("long_only", "'banks'", "'oil'"):
        assert culprit in message
    for bystander in ("harmless", "max_weight", "max_turnover"):
        assert bystander not in message


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"max_weight": 0.2}, "max_weight 0.2"),
        ({"max_leverage": 0.9}, "max_leverage 0.9"),
        ({"min_weight": 0.2, "max_weight": 0.1, "long_only": True}, "max_weight 0.1"),
        (
            {"long_only": True, "bounds": {"A": {"max_weight": -0.1}}},
            "long_only, the bounds of 'A'",
        ),
        ({"groups": {"g": {"symbols": ["A"], "min_weight": 1, "max_weight": 0}}}, "group 'g'"),
        ({"bounds": {"Z": {"max_weight": 0.1}}}, "no symbol Z"),
        ({"groups": {"g": {"symbols": ["INDEX"]}}}, "is the benchmark"),
        ({"rule": "neutral", "benchmark": None}, "needs a benchmark"),
        ({"rule": "P1", "long_only": True}, "churn_reduction"),
        ({"rule": "equal", "cost_aversion": 1}, "cost_aversion"),
    ],
)
def test_an_impossible_definition_is_refused_with_its_cause(fields, cause):
    assert cause in refusal(**fields)


@pytest.mark.parametrize(
    ("weights", "cause"),
    [
        ({"Z": 1.0}, "no symbol Z"),
        ({"INDEX": 1.0}, "is the benchmark"),
        ({"A": np.nan}, "fraction"),
        ({"A": "half"}, "fraction"),
        ({"A": 9, "B": 9}, "not percentages"),
    ],
)
def test_bad_holdings_are_refused(weights, cause):
    with pytest.raises(InputError, match=cause):
        check_holdings(weights, SYMBOLS, "INDEX")
