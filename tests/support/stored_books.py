"""Feeding the service's books, and comparing their answers with the library's."""

import pytest

from sgdlm.market import closes_in
from tests.support.remote import close_body
from tests.support.stack import eventually


def post(model, prices, days):
    for day, close in zip(days, closes_in(prices.iloc[days]), strict=True):
        actions = {"splits": dict(close.splits), "dividends": dict(close.dividends)}
        model.send("POST", "/closes", close_body(prices, day) | actions, wait=0)
    eventually(lambda: model.get()["state"] == "ready")


def flat(answer, path=""):
    if not isinstance(answer, dict | list):
        return {path: answer}
    parts = answer.items() if isinstance(answer, dict) else enumerate(answer)
    return {k: v for name, each in parts for k, v in flat(each, f"{path}/{name}").items()}


def same(answer, result):
    expected = result.model_dump(mode="json") if hasattr(result, "model_dump") else result
    assert flat(answer) == {
        path: pytest.approx(each, rel=1e-7, abs=1e-7) if isinstance(each, float) else each
        for path, each in flat(expected).items()
    }
