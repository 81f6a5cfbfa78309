"""`sgdlm doctor` and `sgdlm benchmark`: check and time the device that models would run on."""

import os
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sgdlm.cli.commands import command
from sgdlm.cli.output import JsonFlag, print_json, print_table, progress
from sgdlm.errors import DeviceError
from sgdlm.wording import number

if TYPE_CHECKING:
    from sgdlm.kernels.check import DeviceCheck

app = typer.Typer()

_SIZES = 100, 400, 2000


class Device(StrEnum):
    auto = "auto"
    cpu = "cpu"
    cuda = "cuda"


@command(app, "sgdlm doctor", "sgdlm doctor --device cuda --json")
def doctor(
    device: Annotated[
        Device, typer.Option(envvar="SGDLM_DEVICE", help="The choice to check.")
    ] = Device.auto,
    as_json: JsonFlag = False,
) -> None:
    """Run a worker's start-up check of the GPU against the CPU: each kernel, and whole days.

    It says which device a worker would use, and why. It fails if that worker could not start.
    It also compiles the kernels, so that the first close after an install need not, and fails
    unless they give NumPy's results. If SGDLM_REDIS_URL is set, it says whether Redis takes
    events, or why not.
    """
    from sgdlm.kernels import cpu
    from sgdlm.kernels.check import compare_at_every_size
    from sgdlm.model.device_check import check_every_kind
    from sgdlm.model.devices import backend_for, examine_gpu
    from sgdlm.research.compiled_check import TOLERANCE, compiled_gap

    with progress("Compiling and running the kernels"):
        if not (gap := compiled_gap()) <= TOLERANCE:
            raise DeviceError(
                f"The compiled kernels differ from NumPy by {gap:.0e} on this machine. Set "
                "NUMBA_DISABLE_JIT=1 to go without them, which is far slower."
            )
        card, findings, passed, problem = examine_gpu()
        on_gpu = bool(findings)
        findings = findings or [*compare_at_every_size(cpu), *check_every_kind(cpu)]
    chosen = "cuda" if passed and device != "cpu" else None if device == "cuda" else "cpu"
    has_redis, redis_problem = _examine_redis()
    if as_json:
        kernels = [{"kernel": each.name, **_described(each, on_gpu)} for each in findings]
        about = {"gpu": card and card.name, "extra": card and card.extra, "problem": problem}
        bus = {"redis": not redis_problem if has_redis else None, "redis_problem": redis_problem}
        print_json({"device": chosen, **about, **bus, "compiled_gap": gap, "kernels": kernels})
    else:
        rows = [
            [each.name, *_cells(each, on_gpu), *["yes" if each.agrees else "NO"] * on_gpu]
            for each in findings
        ]
        headers = ["check", *_headers(on_gpu), *["agrees"] * on_gpu]
        print_table(headers, rows, title="Each kernel, and whole days, on made-up series")
        print(f"\nThe compiled kernels agree with NumPy, to {gap:.0e}.")
        print(f"{problem or f'The {card and card.name} agrees with the CPU.'}")
        if chosen:
            print(f"With SGDLM_DEVICE={device}, a worker uses {chosen}.")
        if has_redis:
            print(redis_problem or "Redis takes events.")
    backend_for(device)  # raises what a worker would


@command(app, "sgdlm benchmark", "sgdlm benchmark --series 400 --preset M1 --draws 10000")
def benchmark(
    series: Annotated[
        list[int] | None,
        typer.Option(
            min=2,
            max=20_000,
            metavar="N",
            help="A size of model. Repeat it for more. By default 100, 400 and 2,000.",
        ),
    ] = None,
    preset: Annotated[str, typer.Option(help="The model's settings.")] = "default",
    draws: Annotated[
        int | None, typer.Option(help="Recouple by sampling, with this many draws.")
    ] = None,
    days: Annotated[int, typer.Option(min=3, max=250, help="How many days to time.")] = 9,
    require_gpu: Annotated[
        bool, typer.Option("--require-gpu", help="Fail unless a GPU gives the CPU's results.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Time a whole day of the model on your GPU and on your CPU, and say which is faster.

    It needs no prices and no service. Without a GPU that passes its check, it times the CPU alone.
    """
    from sgdlm.kernels import cpu
    from sgdlm.model import presets
    from sgdlm.model.device_check import check_days
    from sgdlm.model.devices import backend_for, examine_gpu

    sampling = {} if draws is None else {"recoupling": "sampling", "draws": draws}
    settings, sizes, findings = presets.preset(preset, **sampling), series or _SIZES, []
    with progress("Timing the model", len(sizes)) as advance:
        card, _, gpu, problem = examine_gpu()
        if require_gpu:
            backend_for("cuda")
        for size in sizes:
            findings.append(check_days(gpu or cpu, preset, size, settings, days))
            advance(len(findings))
    on_gpu = gpu is not None
    if as_json:
        timed = [_described(each, on_gpu) for each in findings]
        print_json({"gpu": card and card.name, "problem": problem, "preset": preset, "days": timed})
    else:
        rows = [[*_cells(each, on_gpu), *[_faster(each)] * on_gpu] for each in findings]
        title = f"The median of {days} days of {preset}, with their forecasts"
        print_table([*_headers(on_gpu), *["faster"] * on_gpu], rows, title=title)
        print(f"\nOnly the CPU was timed. {problem}" if problem else f"\nGPU: {card and card.name}")
    if require_gpu and (wrong := [f"{each.series:,}" for each in findings if not each.agrees]):
        raise DeviceError(f"The GPU disagrees with the CPU at {' and '.join(wrong)} series.")


def _examine_redis() -> tuple[bool, str | None]:
    """Whether one is set, and what is wrong with it. A worker starts all the same."""
    if not os.environ.get("SGDLM_REDIS_URL"):  # The service's packages need not be installed.
        return False, None
    from sgdlm.service.bus import connect
    from sgdlm.service.config import read_config

    bus = connect(read_config())
    return True, bus.problem() if bus else None


def _described(finding: "DeviceCheck", on_gpu: bool) -> dict[str, Any]:
    of_gpu = {"gpu_seconds": finding.seconds, "gap": finding.gap, "agrees": finding.agrees}
    shown = of_gpu if on_gpu else dict.fromkeys(of_gpu)
    return {"series": finding.series, "cpu_seconds": finding.cpu_seconds, **shown}


def _headers(on_gpu: bool) -> list[str]:
    return ["series", "CPU ms", *["GPU ms", "gap"] * on_gpu]


def _cells(finding: "DeviceCheck", on_gpu: bool) -> list[object]:
    of_gpu = [number(1e3 * finding.seconds), number(finding.gap, ".0e")]
    return [finding.series, number(1e3 * finding.cpu_seconds), *of_gpu * on_gpu]


def _faster(finding: "DeviceCheck") -> str:
    ratio = finding.cpu_seconds / finding.seconds
    return f"GPU, {ratio:.1f} times" if ratio > 1 else f"CPU, {1 / ratio:.1f} times"
