"""How quickly, and in how much memory, each reader refuses a file that is past a limit.

python -m benchmarks.limits [--only WORD] [--cap 3]

Each file is read in a fresh process whose memory is capped. It needs Linux.
"""

import argparse
import os
import resource
import sys
import tempfile
import threading
import time
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import sgdlm
from benchmarks.processes import alone, peak_gigabytes
from sgdlm.cli.output import print_table
from sgdlm.errors import InputError

SECONDS, MEGABYTES = 2, 500
READERS = "read_prices", "read_positions", "read_series"


class Refusal(NamedTuple):
    message: str  # empty if the file was not refused for a limit
    seconds: float = 0
    cpu_seconds: float = 0
    megabytes: float = 0


class ChildPeak(threading.Thread):
    """Looks every few milliseconds, since getrusage gives a child at least its parent's size."""

    gigabytes = 0.0

    def run(self) -> None:
        children = Path(f"/proc/self/task/{os.getpid()}/children")
        while True:
            for pid in children.read_text().split():
                with suppress(OSError, IndexError):  # it has ended
                    if b"confined" in Path(f"/proc/{pid}/cmdline").read_bytes():
                        self.gigabytes = max(self.gigabytes, peak_gigabytes(pid))
            time.sleep(0.003)


def refuse(reader: str, path: Path, limits: dict[str, int], cap: int) -> Refusal:
    resource.setrlimit(resource.RLIMIT_DATA, (cap, cap))
    read, data, message = getattr(sgdlm, reader), path.read_bytes(), ""
    (child := ChildPeak(daemon=True)).start()
    start, cpu_start = time.perf_counter(), sum(os.times()[:4])
    try:
        read(data, **limits)
    except InputError as error:
        message = "" if "than there is" in str(error) else str(error)
    seconds, cpu_seconds = time.perf_counter() - start, sum(os.times()[:4]) - cpu_start
    return Refusal(message, seconds, cpu_seconds, 1000 * (peak_gigabytes() + child.gigabytes))


def main() -> None:
    from sgdlm.service.config import Config
    from tests.support import oversized

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="The files whose description has this word.")
    parser.add_argument("--cap", type=float, default=3, help="Gigabytes for each process.")
    options = parser.parse_args()
    # The service leaves the other readers their own limits.
    limits = {"read_prices": {"max_bytes": Config().max_upload_bytes}}
    rows, failed, cap = [], [], int(options.cap * 2**30)
    with tempfile.TemporaryDirectory() as folder:
        for name, make in oversized.every().items():
            if options.only not in name:
                continue
            size = (path := Path(folder, "file")).write_bytes(make())
            refusals = []
            for reader in READERS:
                try:
                    refusal = alone(refuse, reader, path, limits.get(reader, {}), cap)
                except BrokenExecutor:
                    refusal = Refusal("")
                refusals.append(refusal)
                if (
                    not refusal.message
                    or refusal.seconds > SECONDS
                    or refusal.megabytes > MEGABYTES
                ):
                    failed.append(f"{name}, {reader}: {refusal}")
            _, seconds, cpu_seconds, megabytes = map(max, zip(*refusals, strict=True))
            figures = f"{size / 1000:,.0f}", f"{seconds:.2f}", f"{cpu_seconds:.2f}"
            rows.append((name, *figures, f"{megabytes:.0f}", refusals[0].message[:75]))
    columns = "File", "kB", "Seconds", "CPU seconds", "Peak, MB", "What read_prices says"
    print_table(columns, rows, title="The worst of the three readers")
    if failed:
        sys.exit("\n".join([f"Not refused within {SECONDS} s and {MEGABYTES} MB:", *failed]))


if __name__ == "__main__":
    main()
