"""What the service does for the dashboard, checked without a browser."""

import re
import tomllib
from itertools import groupby

import numpy as np
import pandas as pd
import pytest

from tests.support.checkout import ROOT
from tests.support.remote import Remote


def test_correlations_are_the_covariances_scaled_and_grouped(site):
    random, groups = np.random.default_rng(0), "abcabcabc"
    common = {group: random.normal(size=120) for group in "abc"}
    returns = {f"{g}{n}": common[g] + 0.4 * random.normal(size=120) for n, g in enumerate(groups)}
    prices = np.exp(0.01 * pd.DataFrame(returns, pd.bdate_range("2020", periods=120)).cumsum())
    model = Remote(site.http, prices.columns)
    model.load(prices)

    answer = model.get("/correlation")
    assert sorted(answer["symbols"]) == sorted(prices)
    assert len(list(groupby(symbol[0] for symbol in answer["symbols"]))) == 3
    covariance = np.array(model.get("/covariance", symbols=answer["symbols"])["matrix"])
    scale = np.diag(covariance.diagonal() ** -0.5)
    np.testing.assert_allclose(answer["matrix"], scale @ covariance @ scale, atol=5.01e-4)
    assert model.get("/correlation", symbols="a0")["matrix"] == [[1]]
    assert model.ask("GET", "/correlation", symbols="z").status_code == 422


def test_a_preview_knows_the_model_s_series_and_the_file_s_name(site):
    def preview(text, name=None, **query):
        headers = {"Content-Disposition": f"attachment; filename*=UTF-8''{name}"} if name else {}
        return site.http.post("/v1/prices/preview", content=text, params=query, headers=headers)

    model = Remote(site.http, ["KO", "CDX"], series={"CDX": {"kind": "rate"}})
    text = "date,KO,CDX\n" + "".join(f"2024-02-{day},60,0.{day}\n" for day in range(10, 28))
    text += "2024-02-28,61,-0.02\n"
    assert preview(text).json()["option"] == "bad_prices"
    assert preview(text, model=model.name).json()["rows"][-1]["closes"] == [61, -0.02]
    assert preview(text, model="absent").status_code == 404

    lone = "Date,Close\n2024-02-01,60\n2024-02-02,61\n"
    assert preview(lone).json()["option"] == "symbol"
    assert preview(lone, "NESTL%C3%89%20history.csv").json()["symbols"] == ["NESTLÉ"]
    assert preview(lone, "KO.csv", symbol="PEP").json()["symbols"] == ["PEP"]
    assert preview("", "KO.csv").json()["detail"].startswith("KO.csv is empty.")
    assert "curl" in preview("").json()["detail"]


@pytest.mark.parametrize("path", ["/", "/docs"])
def test_pages_allow_only_their_own_files(site, path):
    answer = site.http.get(path)
    policy = answer.headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy
    assert not re.search(r"unsafe|http|\*", policy)
    files = re.findall(r'"(static/[^"]+)"', answer.text)
    assert {site.http.get(f"/{file}").status_code for file in files} == {200}


def test_every_file_is_package_data():
    folder = ROOT / "service" / "dashboard"
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    patterns = project["tool"]["setuptools"]["package-data"]["sgdlm.service.dashboard"]
    shipped = {path for pattern in patterns for path in folder.glob(pattern)}
    files = {path for path in folder.rglob("*.*") if path.suffix not in (".py", ".pyc")}
    assert folder / "static" / "main.js" in files <= shipped
