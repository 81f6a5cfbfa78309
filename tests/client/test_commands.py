"""`sgdlm prices`, `forecast`, `weights` and `stress`, and the bar that every command meets."""

import json
import subprocess
import sys

import pytest
import typer

from sgdlm.cli import app
from tests.support.ports import free_port


def commands(group=None, path=()):
    group = group or typer.main.get_command(app)
    for name, each in group.commands.items():
        yield from commands(each, (*path, name)) if hasattr(each, "commands") else [(*path, name)]


@pytest.mark.parametrize("path", list(commands()), ids=" ".join)
def test_each_command_has_help_with_an_example(command, path):
    _, example = command(*path, "--help").out.split("Example")
    assert " ".join(("sgdlm", *path)) in example


def test_help_does_not_load_the_numerics():
    asked = [sys.executable, "-X", "importtime", "-m", "sgdlm", "--help"]
    ran = subprocess.run(asked, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip() for line in ran.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "pandas", "numba", "scipy", "pyarrow", "sqlalchemy", "fastapi"}


def test_prices_prints_wide_csv_and_says_how_it_read(command, tmp_path):
    path = tmp_path / "long.csv"
    path.write_text("Tag;Ticker;Close\n01.02.2024;NA;1,25\n02.02.2024;B;0,1234567890123457\n")
    refused = command("prices", path)
    assert (refused.status, refused.out) == (1, "")
    assert refused.err.endswith("Set --date-order to dmy or mdy.\n")
    read = command("prices", path, "--date-order", "dmy")
    assert read.out == "date,NA,B\n2024-02-01,1.25,\n2024-02-02,,0.1234567890123457\n"
    assert "'Close'" in read.err
    document = json.loads(command("prices", path, "--date-order", "dmy", "--json").out)
    assert document["closes"]["NA"] == [1.25, None]


@pytest.mark.parametrize(
    ("arguments", "route"),
    [
        (["forecast", "--horizon", 3], "forecast?horizon=3"),
        (["weights", "equal"], "weights/equal"),
        (["stress"], "stress"),
    ],
)
def test_json_is_the_routes_answer(command, served, model, arguments, route):
    printed = command(arguments[0], model.name, *arguments[1:], "--json")
    assert json.loads(printed.out) == served.http.get(f"/v1/models/{model.name}/{route}").json()


def test_tables(command, model, prices):
    symbol, date = prices.columns[1], prices.index[-12].date()
    forecast = command("forecast", model.name, symbol, "--date", date).out.splitlines()
    volatility = model.forecast(date=date).loc[symbol, "volatility"]
    assert forecast[0].endswith(f"after {date}")
    assert forecast[3].split()[:3:2] == [symbol, f"{volatility:.2%}"]
    weights = model.weights().weight
    largest = command("weights", model.name).out.splitlines()[3]
    assert largest.split()[:2] == [weights.idxmax(), f"{weights.max():.2%}"]
    stress = command("stress", model.name, "--start", date).out.splitlines()
    assert [line[:10] for line in stress[2:]] == [str(day) for day in prices.index[-12:-10].date]


def test_errors_are_one_line(command, model):
    for arguments, said in [
        (["weights", "absent"], "absent"),
        (["weights", model.name, "typo"], "min-variance"),
        (["forecast", model.name, "--url", f"127.0.0.1:{free_port()}"], "sgdlm serve"),
        (["prices", "absent.csv"], "absent.csv: No such file"),
    ]:
        ran = command(*arguments)
        assert (ran.status, ran.out, ran.err.count("\n")) == (1, "", 1)
        assert said in ran.err


def test_wrong_usage_is_two_lines(command):
    ran = command("forecast", "stocks", "--date", "01/02/2024")
    assert ran.status == 2
    assert ran.err.splitlines()[1:] == ["See `sgdlm forecast --help`."]
    assert "Commands:" in command().err


def test_following_the_stress_index(served, model, prices):
    asked = [
        sys.executable,
        "-m",
        "sgdlm",
        "stress",
        model.name,
        "-f",
        "--json",
        "--url",
        served.url,
    ]
    with subprocess.Popen(
        asked, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as follower:
        try:
            assert "Waiting" in follower.stderr.readline()
            model.post_close(prices.index[-10], prices.iloc[-10])
            assert json.loads(follower.stdout.readline())["date"] == str(prices.index[-10].date())
        finally:
            follower.terminate()
