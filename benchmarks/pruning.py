"""The size of a store over five restatements, after pruning them, and over five more.

python -m benchmarks.pruning [--series 20] [--closes 250]
"""

import argparse
import tempfile
from contextlib import closing
from pathlib import Path

from sgdlm.research.simulate import INDEX, simulated_prices
from sgdlm.service.store.database import Database
from tests.support.remote import Remote, dates_of
from tests.support.stack import stack_on

_RESTATEMENTS = 5
_TABLES = "SELECT sum(pg_total_relation_size(relid)) FROM pg_stat_user_tables"


def megabytes(database: Database) -> float:
    """SQLite's file, or PostgreSQL's tables after the plain VACUUM that autovacuum would run."""
    with database.connect() as connection:
        if database.is_sqlite:
            connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")
            return Path(str(database.engine.url.database)).stat().st_size / 1e6
        connection.exec_driver_sql("VACUUM")
        return float(connection.exec_driver_sql(_TABLES).scalar_one()) / 1e6


def sizes(backend: str, series: int, closes: int) -> dict[str, float]:
    prices = simulated_prices(series, closes, 0)
    dates, found = dates_of(prices), {}
    with (
        tempfile.TemporaryDirectory() as home,
        stack_on(backend, Path(home)) as stack,
        closing(Database(stack.config)) as database,
    ):
        stack.serve()
        model = Remote(stack.http, prices.columns, benchmark=INDEX)
        model.load(prices)
        model.send("PUT", "/books/fund", {"positions": {"S001": 5000}, "date": dates[0]})
        found["loaded"] = megabytes(database)
        price = prices["S001"].iloc[1]
        for more in "", " more":
            for _ in range(_RESTATEMENTS):
                price *= 1.001
                model.send("PATCH", f"/closes/{dates[1]}", {"closes": {"S001": price}})
            found[f"after {_RESTATEMENTS}{more} restatements"] = megabytes(database)
            for each in model.get("/revisions")["corrections"]:
                if each["prunable"]:
                    model.send("DELETE", f"/revisions/{each['revision']}")
            found[f"pruned{more and ' again'}"] = megabytes(database)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in {"series": 20, "closes": 250}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    for backend in "sqlite", "postgresql":
        for stage, size in sizes(backend, **vars(parser.parse_args())).items():
            print(f"{backend:10} {size:7.1f} MB  {stage}")


if __name__ == "__main__":
    main()
