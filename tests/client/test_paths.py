"""Simulated paths, through HTTP, the client and the command."""

import io
import json
from contextlib import closing

import numpy as np
import pyarrow as pa
import pytest
from sqlalchemy import select

from sgdlm import Forecast
from sgdlm.client import RefusedError
from sgdlm.research.simulate import simulated_prices
from sgdlm.service.api.encodings import json_pieces
from sgdlm.service.store import schema
from sgdlm.service.store.database import Database

# A formula, a name that a column has already, and a comma.
SYMBOLS = ["INDEX", "=1+1", "day", "A,B", "RATE", "KO"]
ASKED = {"horizon": 3, "draws": 40, "seed": 0}


@pytest.fixture(scope="module")
def remote(client):
    prices = simulated_prices(6, 30, 4).set_axis(SYMBOLS, axis=1)
    prices["RATE"] /= 25
    model = client.create_model(
        "paths", SYMBOLS, benchmark="INDEX", series={"RATE": {"kind": "rate"}}
    )
    model.post_history(prices)
    return model


@pytest.fixture(scope="module")
def stored(served, remote):
    """The library's forecast of each close, in the order of their dates."""
    results, models = schema.results.c, schema.models.c
    mine = results.model_id == select(models.id).where(models.name == remote.name).scalar_subquery()
    with closing(Database(served.config)) as database, database.read() as connection:
        query = select(results.date, results.forecast).where(mine).order_by(results.date)
        return [(date, Forecast.from_bytes(data)) for date, data in connection.execute(query)]


@pytest.fixture(scope="module")
def expected(stored):
    return stored[-1][1].over(3).paths(40, 0)


@pytest.fixture
def get(served, remote):
    def get(headers=None, **query):
        return served.http.get(f"/v1/models/{remote.name}/paths", params=query, headers=headers)

    return get


def assert_rows(text, header, paths):
    assert text.partition("\n")[0] == header
    rows = np.loadtxt(io.StringIO(text), delimiter=",", skiprows=1)
    draws, days, _ = paths.shape
    assert rows[:, :2].tolist() == [[k + 1, day + 1] for k in range(draws) for day in range(days)]
    np.testing.assert_array_equal(rows[:, 2:].reshape(paths.shape), paths)


def test_the_json_is_the_librarys_paths(get, stored, expected):
    assert get(**ASKED).json() == {
        "as_of": str(stored[-1][0]),
        "revision": 1,
        "horizon": 3,
        "seed": 0,
        "symbols": SYMBOLS,
        "kinds": {"RATE": "rate"},
        "paths": expected.tolist(),
    }
    date, forecast = stored[-5]
    past = get(**ASKED, date=str(date), symbols="KO,INDEX", drawz=1).json()
    assert (past["as_of"], past["symbols"], past["kinds"]) == (str(date), ["KO", "INDEX"], {})
    assert past["paths"] == forecast.over(3).paths(40, 0)[..., [5, 0]].tolist()
    assert "drawz" in past["warnings"][0]


def test_an_answer_of_megabytes_arrives_whole(get, stored):
    answer = get(draws=10_000, seed=1)
    assert len(answer.content) == int(answer.headers["content-length"]) > 2**20
    assert answer.json()["paths"] == stored[-1][1].paths(10_000, 1).tolist()


@pytest.mark.parametrize("shape", [(1, 1, 1), (7001, 3, 1), (2, 3, 7001), (1, 2, 20_001)])
def test_json_in_pieces_is_the_whole_array(shape):
    array = np.random.default_rng(0).normal(size=shape)
    assert json.loads(b"".join(json_pieces(array))) == array.tolist()


def test_csv_and_arrow_have_a_row_for_each_draw_and_day(get, stored, expected):
    for answer in (
        get(**ASKED, format="csv"),
        get({"Accept": "text/csv, application/json"}, **ASKED),
    ):
        assert_rows(answer.text, 'draw,day,INDEX,\'=1+1,day,"A,B",RATE,KO', expected)
        facts = [answer.headers[f"sgdlm-{name}"] for name in ("as-of", "revision", "seed")]
        assert facts == [str(stored[-1][0]), "1", "0"]
    answer = get({"Accept": "application/vnd.apache.arrow.stream"}, **ASKED)
    table = pa.ipc.open_stream(answer.content).read_all()
    assert table.column_names == ["draw", "day", *SYMBOLS]
    assert [column[4].as_py() for column in table.columns] == [2, 2, *expected[1, 1]]


def test_without_a_seed_each_answer_is_new_and_can_be_repeated(remote):
    first, second = remote.paths(), remote.paths()
    assert first["paths"].shape == (1000, 1, 6)
    assert first["seed"] != second["seed"]
    assert not np.array_equal(first["paths"], second["paths"])
    np.testing.assert_array_equal(remote.paths(seed=first["seed"])["paths"], first["paths"])


def test_the_client_gives_an_array(remote, stored, expected):
    answer = remote.paths(40, horizon=3, seed=0, symbols=["RATE", "A,B", "day"])
    np.testing.assert_array_equal(answer.pop("paths"), expected[..., [4, 3, 2]])
    assert answer == {
        "as_of": stored[-1][0],
        "revision": 1,
        "horizon": 3,
        "seed": 0,
        "symbols": ["RATE", "A,B", "day"],
        "kinds": {"RATE": "rate"},
    }


@pytest.mark.parametrize(
    ("asked", "said"),
    [
        ({"draws": 3334, "horizon": 250}, r"5,000,000 numbers.*3,333 draws, not 3,334.*symbols"),
        ({"draws": 16_667, "horizon": 250, "symbols": "KO"}, r"6 series.*25,000,000.*16,666 draws"),
        ({"draws": 100_001}, "draws.*100000"),
        ({"draws": 0}, "draws"),
        ({"seed": -1}, "seed"),
        ({"symbols": ["KO", "TYPO"]}, "has no TYPO"),
    ],
)
def test_a_refusal_names_its_cause(remote, asked, said):
    with pytest.raises(RefusedError, match=said):
        remote.paths(**asked)


def test_the_command(command, get, remote, expected):
    asked = "paths", remote.name, "--horizon", 3, "--draws", 40, "--seed", 0
    assert json.loads(command(*asked, "--json").out) == get(**ASKED).json()
    printed = command(*asked, "KO", "=1+1", "--csv")
    assert_rows(printed.out, "draw,day,KO,'=1+1", expected[..., [5, 1]])
    assert "the seed 0" in printed.err

    lines = command(*asked, "RATE", "KO").out.splitlines()
    for line, place, spec in (lines[3], 5, "+.2%"), (lines[7], 4, "+.3f"):
        sums = expected[..., place].cumsum(axis=1)
        figures = *np.quantile(sums[:, -1], [0.05, 0.5, 0.95]), np.quantile(sums.min(axis=1), 0.05)
        assert line.split() == [SYMBOLS[place], *(format(each, spec) for each in figures)]
    assert "percentage points" in lines[4]
    assert lines[-1] == "Draws: 40. Seed: 0."
