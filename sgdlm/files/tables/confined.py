"""The process that `confinement.py` starts. To start quickly, it imports nothing of the package."""

import io
import os
import pickle
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence

ANSWER, DONE, FAILED = range(3)
OUT_OF_MEMORY, OUT_OF_TIME = 81, 82

_BATCH = 20_000  # cells


def sheets(data: bytes, wanted: str | None) -> Iterator[object]:
    """The names of all sheets and of those to read. For each of these follow batches of its rows,
    each row with its number, and then None. Blank rows are left out."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    names = [
        sheet.name
        for sheet in book.sheets_metadata
        if (sheet.name == wanted if wanted else sheet.visible == SheetVisibleEnum.Visible)
    ]
    yield book.sheet_names, names
    for name in names:
        sheet = book.get_sheet_by_name(name)
        if sheet.start:
            rows = _unmerged(sheet.iter_rows(), sheet.start[1], sheet.merged_cell_ranges or [])
            yield from _batches(rows, name)
        yield None
        del sheet


def _unmerged(
    rows: Iterable[Sequence[object]],
    margin: int,
    merged: list[tuple[tuple[int, int], tuple[int, int]]],
) -> Iterator[tuple[int, list[object]]]:
    """A merged cell's value is repeated down its rows, as it would be in a CSV file."""
    starting: dict[int, list[tuple[int, int]]] = {}
    for (top, left), (bottom, _) in merged:
        if bottom > top and left >= margin:
            starting.setdefault(top, []).append((left - margin, bottom))
    running: dict[int, tuple[object, int]] = {}
    for at, row in enumerate(map(list, rows)):
        if running:
            for column, (value, _) in running.items():
                row[column] = value
            running = {column: each for column, each in running.items() if each[1] > at}
        for column, bottom in starting.get(at, ()):
            if column < len(row) and not isinstance(row[column], float):
                running[column] = row[column], bottom
        if row[0] != "" or row.count("") < len(row):
            yield at + 1, [""] * margin + row if margin else row


def _batches(rows: Iterator[tuple[int, list[object]]], name: str) -> Iterator[object]:
    batch, line = [], 0
    try:
        for line, row in rows:
            batch.append((line, row))
            if len(batch) * len(row) >= _BATCH:
                yield batch
                batch = []
    except OverflowError:
        raise ValueError(
            f"below row {line} of the sheet {name!r}, a number is too large for its format of "
            "date or duration"
        ) from None
    if batch:
        yield batch


def parquet_sizes(data: bytes, columns: list[int] | None) -> Iterator[int]:
    """Opens a file. Then decodes any columns a few rows at a time, and gives their bytes so far."""
    sys.modules["numpy"] = None  # type: ignore[assignment]  # its threads would reserve memory
    os.environ["ARROW_DEFAULT_MEMORY_POOL"] = "system"  # the others reserve memory in advance
    import pyarrow as pa
    import pyarrow.parquet as pq

    file, size = pq.ParquetFile(pa.BufferReader(data), pre_buffer=False), 0
    groups = range(file.num_row_groups if columns else 0)
    for batch in file.reader.iter_batches(1024, groups, columns, use_threads=False):
        # Each batch has its dictionaries whole, and those were measured by their pages.
        plain = (each for each in batch.columns if not isinstance(each, pa.DictionaryArray))
        yield (size := size + sum(each.nbytes for each in plain))


class _Watch:
    """Ends the process when a job has taken too much. Only Linux refuses memory in advance."""

    def __init__(self) -> None:
        self._memory, self._deadline = 0, float("inf")

    def allow(self, memory: int, seconds: float) -> None:
        first, self._memory = not self._memory, max(self._memory, memory)
        self._deadline = time.process_time() + seconds
        if sys.platform != "win32":
            import resource

            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            if sys.platform == "linux":
                _, hard = resource.getrlimit(resource.RLIMIT_DATA)
                soft = self._memory if hard < 0 else min(self._memory, hard)
                resource.setrlimit(resource.RLIMIT_DATA, (soft, hard))
        if first:
            threading.Thread(target=self._keep, daemon=True).start()

    def rest(self) -> None:
        self._deadline = float("inf")

    def _keep(self) -> None:
        while time.process_time() < self._deadline:
            if sys.platform != "linux" and _peak_bytes() > self._memory:
                os._exit(OUT_OF_MEMORY)
            time.sleep(0.01)
        os._exit(OUT_OF_TIME)


def _peak_bytes() -> int:
    if sys.platform == "win32":
        import ctypes

        counters = (ctypes.c_size_t * 10)()  # PROCESS_MEMORY_COUNTERS, after two 32-bit fields
        own = ctypes.c_void_p(-1)
        ctypes.windll.kernel32.K32GetProcessMemoryInfo(own, counters, ctypes.sizeof(counters))
        return int(counters[8 // ctypes.sizeof(ctypes.c_size_t)])
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else 1024 * peak


def _serve() -> None:
    watch, answers = _Watch(), sys.stdout.buffer

    def send(kind: int, answer: object = None) -> None:
        pickle.dump((kind, answer), answers)
        answers.flush()

    jobs: dict[str, Callable[..., Iterator[object]]]
    jobs = {"sheets": sheets, "parquet_sizes": parquet_sizes}
    while True:  # until it is ended, or its parent is, which ends its input
        sys.path[:], job, arguments, memory, seconds = pickle.load(sys.stdin.buffer)
        watch.allow(memory, seconds)
        try:
            for answer in jobs[job](*arguments):
                send(ANSWER, answer)
        except MemoryError:
            os._exit(OUT_OF_MEMORY)
        except BaseException as error:  # a panic in Rust is no Exception
            if "limit exceeded" in str(error):  # calamine's own, on a sheet's rectangle
                os._exit(OUT_OF_MEMORY)
            send(FAILED, str(error))
        else:
            watch.rest()
            send(DONE)


if __name__ == "__main__":
    _serve()
