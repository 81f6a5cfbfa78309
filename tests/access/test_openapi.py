"""Schemathesis against the service's own document. SGDLM_TEST_EXAMPLES=100 makes a long run."""

import os
from pathlib import Path

import pandas as pd
import pytest

from sgdlm.research.simulate import simulated_prices
from tests.support.checkout import SCRIPTS, output_of
from tests.support.keys import make_key
from tests.support.remote import Remote
from tests.support.servers import missing_programs, own_servers
from tests.support.stack import Stack, eventually

HERE = Path(__file__).parent
EXAMPLES = os.environ.get("SGDLM_TEST_EXAMPLES")


def test_the_document_says_which_routes_need_which_key(keyed):
    document = keyed.http.get("/openapi.json").json()
    assert document["components"]["securitySchemes"]["key"]["scheme"] == "bearer"
    models = document["paths"]["/v1/models"]
    assert models["get"]["security"] == [{"key": []}]
    assert models["post"]["security"] == [{"key": ["write"]}]
    assert "security" not in document["paths"]["/healthz"]["get"]


@pytest.fixture
def stack(tmp_path):
    """On servers of its own, since it makes models of any name, and Redis keys with them."""
    if reason := missing_programs():
        pytest.skip(reason)
    with (
        own_servers() as (postgres, bus),
        Stack(tmp_path, database_url=postgres.url, redis_url=bus.url) as stack,
    ):
        stack.http.headers.update(make_key(stack, "write"))
        stack.serve()
        yield stack


def test_no_server_error_and_no_answer_outside_the_schema(stack, tmp_path):
    # The names and dates of the document's own examples.
    prices = simulated_prices(3, 40, 1).set_axis(["SPX", "KO", "MSFT"], axis=1)
    prices.index = pd.bdate_range(end="2024-06-27", periods=len(prices))
    for name in ("stocks", "spare"):
        Remote(stack.http, prices.columns, name=name, benchmark="SPX").load(prices)

    program = SCRIPTS / "schemathesis", "--config-file", HERE / "schemathesis.toml"
    depth = ["-n", EXAMPLES] if EXAMPLES else ["-n", "4", "--phases", "examples,fuzzing"]
    environment = os.environ | {
        "AUTHORIZATION": stack.http.headers["authorization"],
        "SCHEMATHESIS_HOOKS": str(HERE / "real_symbols.py"),
        "no_proxy": "*",
    }
    url = f"{stack.url}/openapi.json"
    print(output_of(*program, "run", url, *depth, env=environment, cwd=tmp_path))

    def states():
        return {model["state"] for model in stack.http.get("/v1/models").json()["models"]}

    eventually(lambda: states() <= {"ready", "failed"})
    assert states() == {"ready"}
    assert "Traceback" not in stack.log()
