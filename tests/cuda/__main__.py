"""Runs the files test_gpu_*.py on a real GPU, with nothing but the library and CuPy.

python -m tests.cuda

No test can be skipped. Pytest runs the same files on the stand-in for CuPy.
"""

import sys
import time
import traceback
from importlib import import_module
from pathlib import Path

from sgdlm.errors import DeviceError
from sgdlm.model.devices import backend_for
from tests.support.cases import cases_of


def collect():
    """Each test's label, function and arguments."""
    return [
        (f"{file.name}::{name}{list(arguments.values()) or ''}", test, arguments)
        for file in sorted(Path(__file__).parent.glob("test_gpu_*.py"))
        for name, test in vars(import_module(f"tests.cuda.{file.stem}")).items()
        if name.startswith("test_")
        for arguments in cases_of(test)
    ]


def main():
    """Returns what is wrong, if anything is."""
    if sys.flags.optimize:
        return "Python would ignore the tests' assertions. Unset PYTHONOPTIMIZE."
    try:
        cuda = backend_for("cuda")
    except DeviceError as error:
        return f"No GPU test was run. {error}"
    tests, failed = collect(), []
    for label, test, arguments in tests:
        start, outcome = time.perf_counter(), "passed"
        try:
            test(cuda, **arguments)
        except Exception:
            traceback.print_exc()
            failed.append(label)
            outcome = "FAILED"
        print(f"{outcome} {time.perf_counter() - start:5.1f} s  {label}", flush=True)
    if failed or not tests:
        return "\n".join([f"{len(failed)} of {len(tests)} GPU tests failed.", *failed])
    print(f"All {len(tests)} GPU tests passed.")
    return None


if __name__ == "__main__":
    sys.exit(main())
