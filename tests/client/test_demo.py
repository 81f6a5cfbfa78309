"""`sgdlm demo`, run twice as a new user would, with the README at hand."""

import json
import re
import socket
import sys

import pytest

from tests.support.manual import commands, run
from tests.support.stack import eventually, stack_on


def run_demo(stack):
    """What one run prints up to its invitation, and its process."""
    before = len(stack.log()) if stack.processes else 0
    process = stack.start("demo", "--port", str(stack.port))
    eventually(lambda: "/weights/" in stack.log()[before:] or process.poll() is not None, 600)
    assert process.poll() is None, stack.log()
    return stack.log()[before:], process


def post_the_printed_close(stack, printed):
    url, body = re.search(r"curl '(\S+)'.*?-d '(.*?)'", printed, re.DOTALL).groups()
    return stack.http.post(url.replace("wait=10", "wait=120"), json=json.loads(body)).json()


def follow_the_readme(stack):
    post, weights, book, subscribe = commands("README.md")[2:]
    receipt = json.loads(run(stack, post).stdout)
    assert (receipt["date"], receipt["status"]) == ("2022-12-29", "processed")
    portfolio = json.loads(run(stack, weights).stdout)
    assert portfolio["as_of"] == receipt["date"]
    assert sum(portfolio["weights"].values()) == pytest.approx(1)
    risk = json.loads(run(stack, book).stdout)
    assert 0 < risk["value_at_risk"] < risk["value"]
    ((put, terms),) = risk["contracts"].items()
    assert terms["description"].startswith("European put on SP500")
    assert -0.5 < risk["positions"][put]["greeks"]["delta"] / risk["value"] < -0.05
    assert stack.http.get("/v1/models/demo/books/main/backtest").json()["warnings"] == []
    assert receipt["date"] in run(stack, f"{subscribe} --max-time 5").stdout


def test_it_loads_posts_prints_and_keeps_what_the_user_added(tmp_path):
    with stack_on("sqlite", tmp_path) as stack:
        printed, process = run_demo(stack)
        assert len(re.findall(r"(?m)^2022-12-\d\d +[-+]\d", printed)) == 15
        assert re.search(r"(?m)^AAPL .* live$", printed)
        assert "min-variance as of 2022-12-28" in printed
        assert re.search(r"(?m)^main +[\d,.]+ ", printed)
        assert f"Dashboard  {stack.url}/" in printed
        assert '"date":"2022-12-29"' in printed
        follow_the_readme(stack)
        process.terminate()
        assert process.wait(60) == 0

        printed, _ = run_demo(stack)
        assert "min-variance as of 2022-12-29" in printed
        receipt = post_the_printed_close(stack, printed)
        assert (receipt["date"], receipt["status"]) == ("2022-12-30", "processed")


def test_a_taken_port(command):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        ran = command("demo", "--port", taken.getsockname()[1])
    assert (ran.status, "choose another with --port" in ran.err) == (1, True)


def test_a_missing_extra(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "skfolio", None)
    ran = command("demo", "--port", 0)
    assert (ran.status, "pip install" in ran.err) == (1, True)
