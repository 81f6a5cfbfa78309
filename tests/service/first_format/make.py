"""Make the database of the first format, which every later version must open.

    python -m tests.service.first_format.make

Once a version is released, never run this again: add a folder for the next format instead.
"""

import gzip
import json
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from sgdlm.research.simulate import INDEX, simulated_prices
from tests.support.remote import Remote, close_body
from tests.support.stack import Stack

FOLDER = Path(__file__).parent
ROUTES = ["/forecast", "/covariance", "/weights/long", "/parents/NEW", "/calibration"]


def main():
    prices = simulated_prices(5, 72, 2024).round(4)
    early, late = prices.iloc[:, :4], prices.rename(columns={"S001": "NEW"})
    with tempfile.TemporaryDirectory() as home:
        with Stack(Path(home)) as stack:
            stack.serve()
            model = Remote(stack.http, early.columns, name="first", benchmark=INDEX)
            model.load(early[:60])
            model.send("PUT", "/portfolios/long", {"long_only": True, "max_weight": 0.6})
            model.send("PATCH", "/symbols", {"add": ["S004"], "rename": {"S001": "NEW"}})
            model.load(late[60:68])
            model.send("PUT", "/portfolios/long/holdings", {"weights": {"NEW": 0.5, "S002": 0.5}})
            model.post(late[68:70], dividends={"S002": 0.25})
            date = close_body(late, 66)["date"]
            model.send("PUT", f"/closes/{date}", {"closes": close_body(late * 1.01, 66)["closes"]})
            expected = {"answers": {route: model.get(route) for route in ROUTES}}
            expected["first_revision"] = model.get("/forecast", revision=1)
        copy = Path(home, "copy.db")
        with closing(sqlite3.connect(Path(home, "sgdlm.db"))) as database:
            database.execute("VACUUM INTO ?", [str(copy)])
        (FOLDER / "sgdlm.db.gz").write_bytes(gzip.compress(copy.read_bytes(), mtime=0))

        with Stack(Path(home)) as stack:
            stack.serve()
            expected["next_close"] = close_body(late, 70)
            stack.http.post(f"{model.path}/closes?wait=60", json=expected["next_close"])
            expected["next_covariance"] = stack.http.get(f"{model.path}/covariance").json()
    (FOLDER / "expected.json").write_text(json.dumps(expected, indent=1) + "\n")


if __name__ == "__main__":
    main()
