"""The study and the tuner on real Dask processes, all on loopback."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import psutil
import pytest
from distributed import Client
from typer.testing import CliRunner

from sgdlm import InputError, SgdlmError
from sgdlm.cli import app
from sgdlm.prices import read_prices
from sgdlm.research import cluster as cluster_module
from sgdlm.research.cluster import Cluster
from sgdlm.research.evaluation import evaluate
from sgdlm.research.simulate import simulated_prices
from sgdlm.research.study.record import record_model
from sgdlm.research.study.results import run_study
from tests.support.ports import free_port
from tests.support.stack import eventually

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    """A scheduler's address, a client, and two workers by name."""
    folder, port, processes = tmp_path_factory.mktemp("dask"), free_port(), []
    address = f"tcp://127.0.0.1:{port}"

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        processes.append(subprocess.Popen(command, stderr=subprocess.DEVNULL))
        return processes[-1]

    try:
        start("scheduler", "--port", str(port))
        options = "--no-nanny", "--nthreads", "1", "--local-directory", str(folder)
        workers = {name: start("worker", address, "--name", name, *options) for name in "ab"}
        with Client(address, timeout=300, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=300)
            yield address, client, workers
    finally:
        for process in processes:
            process.kill()
            process.wait()


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def test_the_study_outlives_a_killed_worker_and_then_resumes(dask, tmp_path):
    address, client, workers = dask
    file, runs, html = tmp_path / "closes.csv", tmp_path / "runs", tmp_path / "study.html"
    simulated_prices(4, 30, 0).to_csv(file)
    prices = read_prices(file)

    def kill_a_busy_worker(done, total):
        if done == 2:
            (victim,) = (
                k for k, v in client.scheduler_info()["workers"].items() if v["name"] == "a"
            )
            eventually(lambda: client.processing()[victim])
            workers["a"].kill()

    study = run_study(prices, Cluster(runs, address, progress=kill_a_busy_worker), "INDEX")
    assert workers["a"].wait() < 0
    assert len(study.records) == 15
    for name in ("M1", "MA4", "W5"):
        alone = record_model(prices, name, "INDEX", "S001", f"{study.dates[0]:%Y-%m-%d}")
        for key, array in alone.items():
            np.testing.assert_allclose(study.records[name][key], array, rtol=1e-7, atol=1e-12)

    lost, damaged, *kept = sorted(runs.iterdir())
    lost.unlink()
    damaged.write_bytes(damaged.read_bytes()[:-5])
    written = [path.stat().st_mtime_ns for path in kept]
    sectors, reference = tmp_path / "sectors.csv", tmp_path / "stress.csv"
    sectors.write_text("symbol,sector\nS001,<oil>\nS002,<oil>\nS003,banks\n")
    prices["S002"].to_csv(reference)
    shown = command(
        *("study", file, "--benchmark", "INDEX", "--scheduler", address, "--runs", runs),
        *("--sectors", sectors, "--stress-reference", reference, "--html", html, "--json"),
    )
    assert "13 of 15 models were found finished" in shown.stderr
    assert [path.stat().st_mtime_ns for path in kept] == written
    assert json.loads(shown.stdout)["portfolios"] == study.summary()["portfolios"]
    page = html.read_text(encoding="utf-8")
    assert f"{study.performance('M1', 'P1').sharpe:.2f} <small>(0.71)" in page
    assert "W5, no churn reduction" in page
    assert "&lt;oil&gt;" in page
    assert page.count("<img") == 7


def test_a_failing_model_is_named_and_the_others_are_kept(dask, tmp_path, monkeypatch):
    prices, cluster, notes = simulated_prices(3, 8, 0), Cluster(tmp_path, dask[0]), []
    shared = {"benchmark": "INDEX", "stock": "S001", "start": "2005-01-05"}
    jobs = {name: {"name": name} | shared for name in ("M9", "M2")}
    with pytest.raises(SgdlmError, match="M9: There is no preset"):
        cluster.run(record_model, prices, jobs)
    del jobs["M9"]
    replace(cluster, tell=notes.append).run(record_model, prices, jobs)
    replace(cluster, tell=notes.append).run(record_model, prices * [1, 1, 2], jobs)
    assert len(notes) == 1, "only the run on the same prices finds a result"
    monkeypatch.setattr(cluster_module, "_code_version", lambda: "another")
    with pytest.raises(SgdlmError, match="another version"):
        cluster.run(record_model, prices, jobs)


def test_tune_in_local_processes_gives_the_scorers_figures(tmp_path):
    file = tmp_path / "closes.csv"
    simulated_prices(4, 70, 1).to_csv(file)
    shared = "tune", file, "--preset", "M1", "--try", "parent_discount=0.995,0.999", "--folds", 2
    shared += "--runs", tmp_path / "runs", "--workers", 1
    found = json.loads(command(*shared, "--json").stdout)
    scores = {each["changes"].get("parent_discount"): each["score"] for each in found["candidates"]}
    expected = evaluate(read_prices(file), ["M1", "M5"], baselines=[])["gaussian_score"]
    assert scores == pytest.approx(dict(zip([None, 0.999], expected, strict=True)))
    assert "On unseen days" in command(*shared).stdout


def test_local_processes_listen_on_loopback_alone(tmp_path):
    with Cluster(tmp_path, workers=1)._client(1) as client:
        pids = [psutil.Process().pid, *client.run(lambda: psutil.Process().pid).values()]
        sockets = [each for pid in pids for each in psutil.Process(pid).net_connections()]
    assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}


def test_an_absent_scheduler_is_a_clear_error(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster_module, "_CONNECT_SECONDS", 0.2)
    cluster = Cluster(tmp_path, f"tcp://127.0.0.1:{free_port()}")
    with pytest.raises(InputError, match="No Dask scheduler answered"):
        run_study(simulated_prices(3, 8, 0), cluster, "INDEX")


def test_workers_are_told_what_the_file_told():
    prices = simulated_prices(3, 5)
    told = {"series": {"S001": {"kind": "rate"}}, "adjusted": False, "dividends": {}}
    prices.attrs = told | {"splits": {"2020-01-03": {"S002": 2.0}}}
    assert cluster_module._unpack_prices(cluster_module._pack_prices(prices)).attrs == prices.attrs


@pytest.mark.parametrize("changed", ["instruments/bond.py", "units.py", "cli/books.py"])
def test_a_change_to_any_code_that_calculates_outdates_kept_results(tmp_path, changed):
    (file := tmp_path / changed).parent.mkdir(exist_ok=True)
    versions = set()
    for text in "old", "new":
        file.write_text(text)
        versions.add(cluster_module._code_version.__wrapped__(tmp_path))
    assert len(versions) == (1 if changed.startswith("cli") else 2)
