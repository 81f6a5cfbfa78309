"""A panel with gaps through the service, and every day's forecast read back over HTTP.

python -m benchmarks.service_markets [FILE] [--every N] [--backend sqlite|postgresql]
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from threadpoolctl import threadpool_limits

from benchmarks.inputs import load_prices, parser_for
from tests.support.remote import Remote, dates_of
from tests.support.stack import stack_on


def audit(remote: Remote, prices: pd.DataFrame) -> None:
    """Every raw one-day return counts, those of bad prints and of series that are not live too."""
    following = np.diff(np.log(prices.to_numpy()), axis=0, append=np.nan)
    inside = judged = 0
    for date, returns in zip(dates_of(prices), following, strict=True):
        series = remote.get("/forecast", date=date)["series"].values()
        lower, upper = np.array([[s["quantiles"][q] for s in series] for q in ("0.025", "0.975")])
        data = remote.ask("GET", "/covariance", date=date, format="arrow").raise_for_status()
        covariance = np.array(pa.ipc.open_stream(data.content).read_all().columns[1:])
        assert np.isfinite([lower, upper, *np.linalg.cholesky(covariance)]).all(), date
        inside += np.count_nonzero((lower <= returns) & (returns <= upper))
        judged += np.count_nonzero(~np.isnan(returns))
    print(f"{len(prices)} days of {prices.shape[1]} series: finite, and positive definite")
    print(f"95% intervals cover {inside / judged:.2%} of {judged:,} one-day returns")
    print(f"the service's own figure: {remote.get('/calibration')['all']['coverage_95']:.2%}")


def main() -> None:
    parser = parser_for(__doc__, series=30)
    parser.add_argument("--every", type=int, default=1, help="use only every so many series")
    parser.add_argument("--backend", choices=["sqlite", "postgresql"], default="sqlite")
    options = parser.parse_args()
    prices, _ = load_prices(options, 500)
    if not options.file:
        prices = prices.mask(np.random.default_rng(0).random(prices.shape) < 0.03)
    prices = prices.iloc[:, :: options.every].dropna(how="all")
    with (
        threadpool_limits(1),
        tempfile.TemporaryDirectory() as home,
        stack_on(options.backend, Path(home)) as stack,
    ):
        stack.serve()
        stack.http.timeout = None
        remote = Remote(stack.http, prices.columns)
        remote.load(prices, wait=3600)
        audit(remote, prices)


if __name__ == "__main__":
    main()
