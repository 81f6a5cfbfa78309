"""Refusals name the user's own fields, with no regular expression and none of pydantic's words."""

import itertools

import pytest
from pydantic import ValidationError

from sgdlm import Definition, Views
from sgdlm.market.universe import Series
from sgdlm.service.alerts.rules import Rule
from sgdlm.validation import explained

KO = {"expected_returns": {"KO": 0.1}}


@pytest.mark.parametrize(
    ("kind", "given", "sentence"),
    [
        (Views, KO | {"confidence": {"KO": 50}}, "confidence.KO must be at most 1, not 50."),
        (Views, KO | {"confidence": 50}, "confidence must be at most 1, not 50."),
        (
            Views,
            KO | {"confidence": []},
            "confidence must be a number or an object of names and values.",
        ),
        (Views, {}, "expected_returns is missing."),
        (Views, [], "The input must be an object of names and values."),
        (
            Series,
            {"currency": "usd"},
            "currency must be a currency's code in capitals, such as USD (or GBp for pence), "
            "not 'usd'.",
        ),
        (
            Series,
            {"exchange_rate": "EURUSD"},
            "exchange_rate must be two currencies' codes in capitals, such as EUR/USD, "
            "not 'EURUSD'.",
        ),
        (Series, {"tags": {"": "x"}}, "A name in tags must have 1 or more characters, not ''."),
        (Series, {"aliases": ["A", 7]}, "aliases.1 must be text, not 7."),
        (Rule, {"when": "stress", "notify": []}, "notify must list at least 1."),
        (Rule, {"when": "breach", "notify": ["a"]}, "An alert on breach needs a book."),
        (Definition, {"track": {"KO": 200}}, "track.KO must be at most 100, not 200."),
        (Definition, {"horizon": 1.5}, "horizon must be a whole number, not 1.5."),
        (Definition, {"cots": 0}, "cots is not a known field. Check its spelling."),
    ],
)
def test_a_fault_in_plain_words(kind, given, sentence):
    with pytest.raises(ValidationError) as refused:
        kind.model_validate(given)
    assert explained(refused.value.errors(), given) == sentence


def test_only_the_first_of_many_faults_are_told():
    given = {"expected_returns": {f"S{number}": 9 for number in range(40)}}
    with pytest.raises(ValidationError) as refused:
        Views.model_validate(given)
    assert explained(refused.value.errors(), given).endswith("at most 3, not 9. And 35 more.")
    endless = itertools.cycle(refused.value.errors())
    assert explained(endless, given).endswith("at most 3, not 9. And many more.")
