"""Choosing a device, `sgdlm doctor`, and faults in mid-cycle."""

import json
import logging
import sys

import pytest
from typer.testing import CliRunner

from sgdlm import Model, preset
from sgdlm.cli import app
from sgdlm.errors import DeviceError, InputError, NumericalError
from sgdlm.kernels.cuda import card
from sgdlm.kernels.cuda.card import _load_driver
from sgdlm.kernels.devices import examine_kernels
from sgdlm.model import activity, averages, device_check
from sgdlm.model.devices import backend_for, examine_gpu
from sgdlm.research.compiled_check import compiled_gap
from sgdlm.research.simulate import simulated_prices, simulated_returns
from sgdlm.service.store import leases
from sgdlm.service.worker.loop import Worker
from tests.support.host_cupy import CUDARuntimeError, OutOfMemoryError
from tests.support.models import feed
from tests.support.oracle import assert_same_forecast, reports_of
from tests.support.remote import Remote, dates_of
from tests.support.stack import eventually, stack_on

FAULTS = [OutOfMemoryError("Out of memory"), CUDARuntimeError("cudaErrorIllegalAddress")]


def no_driver(cupy, monkeypatch):
    def absent(name):
        raise OSError(name)

    monkeypatch.setattr(card, "_load_driver", _load_driver)
    monkeypatch.setattr(card.ctypes, "CDLL", absent)
    return "No NVIDIA driver"


def no_cupy(cupy, monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    return "CuPy is not installed"


def faulty(cupy, monkeypatch):
    cupy.fault_at, cupy.fault = 3, FAULTS[1]
    return "cudaErrorIllegalAddress"


def slightly_wrong(cupy, monkeypatch):
    solve = cupy.linalg.solve
    cupy.linalg.solve = lambda *arguments: solve(*arguments) * (1 + 1e-8)
    return "disagrees with the CPU in woodbury"


def not_a_number(cupy, monkeypatch):
    cupy.exp = lambda x: x * float("nan")
    return "disagrees with the CPU in exp"


def test_auto_takes_a_gpu_that_passes_and_checks_it_once(cupy):
    assert backend_for("auto").name == "cuda"
    launches = len(cupy.launches)
    assert backend_for("cuda") is backend_for("auto")
    assert len(cupy.launches) == launches > 0


@pytest.mark.parametrize("spoil", [no_driver, no_cupy, faulty, slightly_wrong, not_a_number])
def test_otherwise_auto_says_why_it_uses_the_cpu_and_cuda_is_an_error(
    cupy, monkeypatch, caplog, spoil
):
    reason = spoil(cupy, monkeypatch)
    with caplog.at_level(logging.INFO, "sgdlm"):
        assert Model(["A", "B"], device="auto").device == "cpu"
    assert reason in caplog.text
    with pytest.raises(DeviceError, match=reason):
        Model(["A", "B"], device="cuda")


def test_an_unknown_device_is_refused():
    with pytest.raises(InputError, match="auto, cpu or cuda"):
        Model(["A", "B"], device="gpu")


def doctor(*arguments, **environment):
    return CliRunner().invoke(app, ["doctor", *arguments], env={"SGDLM_DEVICE": None} | environment)


def test_doctor_with_a_gpu(cupy):
    report = json.loads(doctor("--json").stdout)
    assert (report["device"], report["gpu"], report["problem"]) == ("cuda", "Host GPU", None)
    assert all(each["agrees"] and each["gpu_seconds"] > 0 for each in report["kernels"])
    assert "The Host GPU agrees with the CPU." in doctor().stdout
    assert json.loads(doctor("--json", SGDLM_DEVICE="cpu").stdout)["device"] == "cpu"


def test_doctor_without_one(cupy, monkeypatch):
    reason = no_driver(cupy, monkeypatch)
    run = doctor()
    assert run.exit_code == 0
    assert all(text in run.stdout for text in (reason, "log_determinants", "a worker uses cpu"))
    assert "GPU ms" not in run.stdout
    assert isinstance(doctor(SGDLM_DEVICE="cuda").exception, DeviceError)


def test_doctor_fails_where_the_compiled_kernels_are_wrong(monkeypatch):
    right = averages.young_gain
    # NumPy reads this name at each call, and a kernel did so once, before it was changed.
    assert compiled_gap() < 1e-10
    monkeypatch.setattr(activity, "young_gain", lambda *terms: 0.99 * right(*terms))
    assert "NUMBA_DISABLE_JIT=1" in str(doctor().exception)


def benchmark(*arguments):
    return CliRunner().invoke(app, ["benchmark", "--series", "6", "--days", "3", *arguments])


def test_the_benchmark_runs_whole_days_on_both_devices(cupy):
    backend_for("cuda")
    cupy.launches.clear()
    report = json.loads(benchmark("--series", "9", "--draws", "100", "--json").stdout)
    assert (report["gpu"], [each["series"] for each in report["days"]]) == ("Host GPU", [6, 9])
    assert all(d["agrees"] and min(d["cpu_seconds"], d["gpu_seconds"]) > 0 for d in report["days"])
    assert cupy.launches.count("update") == 2 * 3
    assert "sampled_systems" in cupy.launches
    assert " times\n" in benchmark("--preset", "M1").stdout


def test_a_benchmark_that_requires_a_gpu_fails_on_a_wrong_one_or_none(cupy, monkeypatch):
    assert benchmark("--require-gpu").exit_code == 0
    monkeypatch.setattr(device_check, "_TOLERANCE", -1)
    assert "disagrees with the CPU at 6 series" in str(benchmark("--require-gpu").exception)
    examine_gpu.cache_clear()
    examine_kernels.cache_clear()
    assert no_cupy(cupy, monkeypatch) in str(benchmark("--require-gpu").exception)


def test_the_benchmark_without_a_gpu_times_the_cpu_and_says_why(cupy, monkeypatch):
    reason = no_cupy(cupy, monkeypatch)
    said = benchmark("--preset", "W1").stdout
    assert f"Only the CPU was timed. {reason}" in said
    assert "GPU ms" not in said
    assert isinstance(benchmark("--draws", "1").exception, InputError)


@pytest.mark.parametrize("fault", FAULTS, ids=str)
@pytest.mark.parametrize("recoupling", ["analytic", "sampling"])
def test_a_fault_at_any_launch_of_a_day_is_a_device_error(cupy, fault, recoupling):
    returns = simulated_returns(4, 13)
    model = Model(returns.columns, settings=preset(recoupling=recoupling, draws=100), device="cuda")
    feed(model, returns[:-1])
    snapshot, before = model.to_bytes(), len(cupy.launches)
    feed(model, returns[-1:])
    for launch in range(1, len(cupy.launches) - before + 1):
        cupy.recover()
        model = Model.from_bytes(snapshot, device="cuda")
        cupy.fault_at, cupy.fault = len(cupy.launches) + launch, fault
        with pytest.raises(DeviceError, match=str(fault)):
            feed(model, returns[-1:])
        with pytest.raises(NumericalError, match="Restore a snapshot"):
            model.forecast()


def test_a_worker_whose_gpu_fails_loses_no_close(cupy, tmp_path):
    prices = simulated_prices(5, 40, 1)
    with stack_on("sqlite", tmp_path) as stack:
        stack.serve(worker=False)
        worker = Worker(stack.config, backend_for("auto").name)
        with worker.database.write() as connection:
            leases.beat(connection, worker.id, worker.device, 600)
        remote, used = Remote(stack.http, prices.columns, benchmark="INDEX"), []
        for part in prices[:20], prices[20:]:
            remote.load(part, wait=0)
            while True:
                with worker.database.connect() as connection:
                    claimed = leases.claim(connection, worker.id)[0]
                if not claimed:
                    break
                worker.take_turn(claimed)
            used.append(
                eventually(lambda: (model := remote.get())["pending"] == 0 and model)["device"]
            )
            cupy.fault_at, cupy.fault = len(cupy.launches) + 50, FAULTS[1]
        worker.database.close()

        assert used == ["cuda", "cpu"]
        assert [point["date"] for point in remote.get("/stress")["points"]] == dates_of(prices)[1:]
        assert_same_forecast(remote, reports_of(prices, benchmark="INDEX")[-1].forecast)
