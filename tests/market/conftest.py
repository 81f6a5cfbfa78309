import pytest

from sgdlm.desk import Desk
from sgdlm.market import Close


@pytest.fixture(scope="session")
def trade():
    """Run a table of prices through a desk, and give each day's report."""

    def run(prices, desk=None, **options):
        desk = desk or Desk(prices.columns, benchmark="INDEX", **options)
        rows = zip(prices.index.date, prices.to_numpy(), strict=True)
        return [desk.step(Close(date, row)) for date, row in rows]

    return run
