"""The manual's commands, run as they are printed."""

import re
import subprocess

import pandas as pd
import pytest

from sgdlm import Settings
from sgdlm.research.simulate import simulated_prices
from sgdlm.versions import LATEST
from tests.support.checkout import ROOT
from tests.support.manual import blocks, commands, run
from tests.support.stack import stack_on

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def test_the_readmes_first_commands_serve_the_demo_and_run_the_tests():
    demo, tests = commands("README.md")[:2]
    for command, expected in (demo, "sgdlm demo --port 8000"), (tests, "pytest"):
        plan = subprocess.check_output(command.replace("make", "make -n", 1), shell=True, cwd=ROOT)
        assert expected in plan.decode()


@pytest.mark.slow
def test_the_quickstart_and_the_daily_guides_run_on_a_yfinance_export(tmp_path):
    closes = simulated_prices(5, 560).set_axis(["SPY", "AAPL", "MSFT", "KO", "XOM"], axis=1)
    fields = {"Close": closes, "Open": 0.99 * closes, "Volume": 0 * closes + 1e6}
    export = pd.concat(fields, axis=1, names=["Price", "Ticker"]).rename_axis("Date")
    with stack_on("sqlite", tmp_path) as stack:
        export.to_csv(tmp_path / "closes.csv")
        stack.serve()
        books, firm = "docs/how-to/books.md", "docs/how-to/firm.md"
        for name in "positions", "growth", "income":
            (tmp_path / f"{name}.csv").write_text(blocks(books, "text")[0])
        (tmp_path / "firm.py").write_text(blocks(firm, "python")[0])
        pages = "docs/tutorial/quickstart.md", "docs/how-to/daily-routine.md", books, firm
        for command in *commands(*pages), "python firm.py":
            result = run(stack, command)
            assert result.returncode == 0, f"{command}\n{result.stderr}"
            assert result.stdout + result.stderr
        long_only = stack.http.get("/v1/models/stocks/weights/long").json()
    assert long_only["as_of"] == f"{closes.index[-1]:%Y-%m-%d}"
    assert 0 <= min(long_only["weights"].values()) < max(long_only["weights"].values()) < 0.4001


def test_the_library_page_runs_and_names_every_setting(tmp_path, monkeypatch):
    prices = simulated_prices(3, 80).set_axis(["SPX", "AAPL", "MSFT"], axis=1)
    prices.set_axis(pd.bdate_range("2022-11-01", periods=80)).to_csv(tmp_path / "closes.csv")
    (tmp_path / "positions.csv").write_text("Symbol,Quantity\nAAPL,100\n")
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("".join(blocks("docs/reference/library.md", "python")), names)
    assert names["same"].forecast(10).covariance == pytest.approx(names["forecast"].covariance)
    assert ("MSFT", "fixed") in [(p.symbol, p.stage) for p in names["model"].parents("AAPL")]
    assert list(names["book"].risk().positions) == ["AAPL"]
    page = (ROOT / "docs/reference/library.md").read_text()
    assert [name for name in Settings.model_fields if f"`{name}`" not in page] == []


def test_the_upgrade_guide_compares_the_version_before_with_the_latest(tmp_path, monkeypatch):
    simulated_prices(3, 80).rename(columns={"INDEX": "SPY"}).to_csv(tmp_path / "closes.csv")
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("".join(blocks("docs/how-to/upgrade.md", "python")), names)
    assert [settings.version for settings in names["versions"].values()] == [LATEST - 1, LATEST]
    assert names["scores"]["gaussian_score"].notna().tolist() == [True, True]
    assert f"the latest version, which is {LATEST}" in (ROOT / "docs/how-to/upgrade.md").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_within_the_manual_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
            assert anchor in slugs, f"{file}#{anchor}"
