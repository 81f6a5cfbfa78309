"""Running one job for each model on Dask, and keeping what has finished on disk."""

import hashlib
import json
import logging
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import sgdlm
from sgdlm.archive import Arrays, pack, unpack
from sgdlm.errors import InputError, SgdlmError, SnapshotError
from sgdlm.market import series_in
from sgdlm.research.extras import require
from sgdlm.research.information import Information

Job = Callable[..., Arrays]
"""Takes the prices, any `Information`, and arguments that can be written as JSON."""

_CONNECT_SECONDS = 10
_DASK_SETTINGS: dict[str, Any] = {
    # The prices travel in the graph, so that they outlive any worker.
    "distributed.admin.large-graph-warning-threshold": "10GB",
    # Dask's own value makes each day's matrices fresh pages, which costs a fifth of the time.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
    "distributed.worker.profile.enabled": False,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}
# No job runs these. All other code counts, so that a new folder cannot be forgotten.
_ASIDE = {"books", "cli", "client", "migrations", "operations", "service"}


@dataclass(frozen=True)
class Cluster:
    """Where jobs run: on the scheduler at an address, or else in local processes."""

    folder: Path
    scheduler: str | None = None
    workers: int | None = None
    progress: Callable[[int, int], None] = lambda done, total: None
    tell: Callable[[str], None] = lambda note: None

    def run(
        self,
        job: Job,
        prices: pd.DataFrame,
        arguments: Mapping[str, Mapping[str, Any]],
        information: Information | None = None,
    ) -> dict[str, Arrays]:
        """The job's result for each set of arguments, from the folder if it is there.

        A result is filed under the prices, the `information`, the arguments and the code, so none
        is ever stale.
        """
        require("dask")
        self.folder.mkdir(parents=True, exist_ok=True)
        panel, code = _pack_prices(prices), _code_version()
        told = pack("prices", *information.to_parts()) if information else b""
        shared = _digest(panel), _digest(told), code, job.__module__, job.__name__
        paths = {
            name: self.folder / f"{_digest(json.dumps([shared, each]).encode())}.result"
            for name, each in arguments.items()
        }
        results = {name: kept for name, path in paths.items() if (kept := _load(path)) is not None}
        if results:
            self.tell(
                f"{len(results)} of {len(paths)} models were found finished in {self.folder}."
            )
        self.progress(len(results), len(paths))
        if waiting := {name: each for name, each in arguments.items() if name not in results}:
            with self._client(len(waiting)) as client:
                for name, data in _as_finished(client, job, panel, told, code, waiting):
                    _save(paths[name], data)
                    results[name] = unpack("result", data)[1]
                    self.progress(len(results), len(paths))
        return {name: results[name] for name in arguments}

    @contextmanager
    def _client(self, jobs: int) -> Iterator[Any]:
        import dask.config
        from dask.system import CPU_COUNT
        from distributed import Client, LocalCluster

        with ExitStack() as stack:
            stack.enter_context(dask.config.set(_DASK_SETTINGS))
            address = self.scheduler or stack.enter_context(
                LocalCluster(
                    host="127.0.0.1",
                    n_workers=min(self.workers or CPU_COUNT, jobs),
                    threads_per_worker=1,
                    memory_limit=0,
                    dashboard_address=None,
                    # Dask opens an HTTP port even with no dashboard. Let it be a free one.
                    scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
                    silence_logs=logging.CRITICAL,
                )
            )
            try:
                client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError) as error:
                raise InputError(
                    f"No Dask scheduler answered at {address}. Start one with `dask scheduler`, "
                    "or leave --scheduler out to use this machine."
                ) from error
            stack.callback(client.close)
            if not client.nthreads():
                self.tell(f"Waiting for a worker. Start one with `dask worker {address}`.")
            yield client


def _as_finished(
    client: Any,
    job: Job,
    panel: bytes,
    told: bytes,
    code: str,
    waiting: Mapping[str, Mapping[str, Any]],
) -> Iterator[tuple[str, bytes]]:
    """A job that fails does not cost the others' results: its error is raised after them."""
    from distributed import as_completed

    prices = client.submit(_unpack_prices, panel)
    shared = [prices, client.submit(_unpack_information, prices, told)] if told else [prices]
    names = {
        client.submit(_work, job, json.dumps(each), code, *shared, pure=False): name
        for name, each in waiting.items()
    }
    failures = []
    for future in as_completed(names, loop=client.loop):
        try:
            data = future.result()
        except Exception as error:
            failures.append((names[future], error))
        else:
            yield names[future], data
    if failures:
        name, cause = failures[0]
        raise SgdlmError(
            f"{len(failures)} of the models did not finish; the rest are kept for the next run. "
            f"{name}: {str(cause) or type(cause).__name__}"
        ) from cause


def _work(job: Job, arguments: str, code: str, *shared: Any) -> bytes:
    if _code_version() != code:
        raise SgdlmError("A worker has another version of sgdlm. Install the same one everywhere.")
    with threadpool_limits(1):
        return pack("result", {}, job(*shared, **json.loads(arguments)))


@cache
def _code_version(package: Path = Path(sgdlm.__file__).parent) -> str:
    places = sorted(each for each in package.iterdir() if each.name not in _ASIDE)
    inside = [file for place in places for kind in ("*.py", "*.json") for file in place.rglob(kind)]
    files = [*sorted(package.glob("*.py")), *sorted(inside)]
    return _digest("".join(file.read_text("utf-8") for file in files).encode())


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:24]


def _stated(prices: pd.DataFrame) -> dict[str, Any]:
    """What the prices' file said, which shapes their returns."""
    stated = {"series": series_in(prices), "adjusted": prices.attrs.get("adjusted")}
    for name in ("splits", "dividends"):
        stated[name] = {str(date): day for date, day in (prices.attrs.get(name) or {}).items()}
    return stated


def _pack_prices(prices: pd.DataFrame) -> bytes:
    days = prices.index.to_numpy("datetime64[D]").astype(np.int64)
    facts = {"symbols": list(prices), "told": _stated(prices)}
    return pack("prices", facts, {"days": days, "closes": prices.to_numpy(float)})


def _unpack_prices(data: bytes) -> pd.DataFrame:
    facts, arrays = unpack("prices", data)
    dates = pd.to_datetime(arrays["days"], unit="D")
    prices = pd.DataFrame(arrays["closes"], dates, facts["symbols"])
    prices.attrs = facts["told"]
    return prices


def _unpack_information(prices: pd.DataFrame, data: bytes) -> Information:
    return Information.from_parts(prices, *unpack("prices", data))


def _load(path: Path) -> Arrays | None:
    try:
        return unpack("result", path.read_bytes())[1]
    except (FileNotFoundError, SnapshotError):
        return None


def _save(path: Path, data: bytes) -> None:
    partial = path.with_suffix(f".{os.getpid()}.partial")
    partial.write_bytes(data)
    partial.replace(path)
