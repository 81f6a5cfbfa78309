"""`sgdlm doctor`: check and time the device that models would run on."""

from enum import StrEnum
from typing import Annotated

import typer

from sgdlm.cli.output import JsonFlag, print_json, print_table, progress
from sgdlm.wording import number

app = typer.Typer()


class Device(StrEnum):
    auto = "auto"
    cpu = "cpu"
    cuda = "cuda"


@app.command()
def doctor(
    device: Annotated[
        Device, typer.Option(envvar="SGDLM_DEVICE", help="The choice to check.")
    ] = Device.auto,
    as_json: JsonFlag = False,
) -> None:
    """Run a worker's start-up check of the GPU against the CPU, and time each kernel.

    It says which device a worker would use, and why. It fails if that worker could not start.

    \b
    Example:
      sgdlm doctor
      sgdlm doctor --device cuda --json
    """
    from sgdlm.kernels import cpu
    from sgdlm.kernels.check import SERIES, compare
    from sgdlm.kernels.devices import backend_for, examine_gpu

    with progress("Compiling and running the kernels"):
        gpu, findings, passed, problem = examine_gpu()
        on_gpu = bool(findings)
        findings = findings or compare(cpu)
    kernels = [
        {
            "kernel": finding.kernel,
            "cpu_seconds": finding.cpu_seconds,
            "gpu_seconds": finding.seconds if on_gpu else None,
            "gap": finding.gap if on_gpu else None,
            "agrees": finding.agrees if on_gpu else None,
        }
        for finding in findings
    ]
    chosen = "cuda" if passed and device != "cpu" else None if device == "cuda" else "cpu"
    if as_json:
        print_json({"device": chosen, "gpu": gpu, "problem": problem, "kernels": kernels})
    else:
        rows = [
            [finding.kernel, number(1e3 * finding.cpu_seconds)]
            + [number(1e3 * finding.seconds), number(finding.gap, ".0e")] * on_gpu
            + ["yes" if finding.agrees else "NO"] * on_gpu
            for finding in findings
        ]
        headers = ["kernel", "CPU ms"] + ["GPU ms", "gap", "agrees"] * on_gpu
        print_table(headers, rows, title=f"Each kernel on {SERIES} made-up series")
        print(f"\n{problem or f'The {gpu} agrees with the CPU.'}")
        if chosen:
            print(f"With SGDLM_DEVICE={device}, a worker uses {chosen}.")
    backend_for(device)  # raises what a worker would
