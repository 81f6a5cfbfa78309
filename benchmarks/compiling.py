"""The CPU time that the first run spends on compiling kernels.

python -m benchmarks.compiling [--against ANOTHER_CHECKOUT]
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

# Large enough to need the kernels of the inverse too.
_RUN = """
import time
from sgdlm import Model
from sgdlm.research.simulate import simulated_returns

returns, start = simulated_returns(120, 35), time.process_time()
model = Model(returns.columns, "INDEX")
model.run(returns)
model.forecast().covariance
print(time.process_time() - start)
"""


def compiling_seconds(checkout: Path) -> float:
    """A run with an empty cache, less the same run with that cache."""
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": str(checkout)}
        first, second = (
            subprocess.check_output([sys.executable, "-c", _RUN], cwd=checkout, env=environment)
            for _ in range(2)
        )
    return float(first) - float(second)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, help="such as a checkout of an earlier release")
    other, ours = parser.parse_args().against, compiling_seconds(Path(__file__).parents[1])
    print(f"Compiling takes {ours:.1f} s of CPU.")
    if other:
        theirs = compiling_seconds(other.resolve())
        print(f"That is {ours / theirs:.2f} of the {theirs:.1f} s that {other} takes.")


if __name__ == "__main__":
    main()
