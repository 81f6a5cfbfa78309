"""The third format. It only adds to the tables, and fills what it adds from what is stored."""

import datetime as dt
import hashlib
import json
from bisect import bisect_left, insort
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

# For each action of a revision, that of its entry in the activity, and the entry's summary.
_REVISIONS = {
    "corrected": ("correction", "Corrected the close of {}."),
    "inserted": ("correction", "Inserted the close of {}."),
    "withdrawn": ("withdrawal", "Withdrew the close of {}."),
    "rebuilt": ("rebuild", "Rebuilt the model."),
    "late": ("upload", "Filled in late prices from {} on."),
    "backfilled": ("upload", "Filled in earlier prices from {} on."),
    "described": ("series", "Gave a series another kind or calendar."),
    "overruled": ("ruling", "Ruled on an anomaly of {}."),
}
# The reasons for which one day leaves out a position that others may value.
_OF_ONE_DAY = "It had no price on ", "It was removed from the model."
_NO_LIST = "The release that published these figures did not keep what they left unmodelled."


def upgrade() -> None:
    op.add_column("books", sa.Column("counted", sa.Text))
    books = sa.table("books", sa.column("counted"), sa.column("body", sa.JSON))
    op.execute(books.update().values(counted=books.c.body["counted"].as_string()))
    op.add_column("books", sa.Column("holds", sa.JSON))
    holds = sa.text("holds IS NOT NULL")
    op.create_index(
        "books_of_books", "books", ["model_id"], postgresql_where=holds, sqlite_where=holds
    )
    op.add_column("revisions", sa.Column("moved", sa.JSON))
    op.add_column("models", sa.Column("prunings", sa.Integer, nullable=False, server_default="0"))
    op.add_column("book_days", sa.Column("other_levels", sa.Text))
    op.create_index("changes_by_kind", "changes", ["model_id", "kind", "number"])
    op.create_index("book_days_by_name", "book_days", ["model_id", "name", "date"])
    op.add_column("results", sa.Column("interventions", sa.JSON))
    _add_alert_progress()
    _add_predictor_rows()
    _add_limits()
    _add_outlines()
    _add_activity()
    _add_published_days()
    for model in op.get_bind().scalars(sa.text("SELECT id FROM models")).all():
        query = "SELECT number, date, action, published FROM revisions WHERE model_id = :model"
        query += " AND error IS NULL ORDER BY number"
        history = _rows(query, model=model)
        _date_revisions(model, history)
        _publish_book_days(model, history)


def _owner() -> sa.Column[str]:
    model = sa.ForeignKey("models.id", ondelete="CASCADE")
    return sa.Column("model_id", sa.Text, model, primary_key=True)


def _add_alert_progress() -> None:
    op.add_column("alert_log", sa.Column("progress", sa.JSON))
    op.create_table(
        "alert_holds",
        sa.Column("digest", sa.Text, primary_key=True),
        sa.Column("until", sa.Double),
    )


def _add_predictor_rows() -> None:
    op.create_table(
        "predictor_rows",
        _owner(),
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("date", sa.Date, primary_key=True),
        sa.Column("change", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )


def _add_limits() -> None:
    op.create_table(
        "limits",
        _owner(),
        sa.Column("book", sa.Text, primary_key=True),
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("body", sa.JSON, nullable=False),
    )


def _add_outlines() -> None:
    op.create_table(
        "outlines",
        _owner(),
        sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("refused", sa.JSON, nullable=False),
        sa.Column("tracked", sa.JSON, nullable=False),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )


def _add_activity() -> None:
    activity = op.create_table(
        "activity",
        _owner(),
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("key", sa.Text),
        sa.Column("key_id", sa.Text),
        sa.Column("action", sa.Text, nullable=False),
        sa.Column("summary", sa.Text, nullable=False),
        sa.Column("undoes", sa.Integer),
    )
    op.create_table(
        "edits",
        _owner(),
        sa.Column("entry", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("kind", sa.Text, primary_key=True),
        sa.Column("key", sa.Text, primary_key=True),
        sa.Column("parts", sa.JSON),
        sa.Column("before", sa.LargeBinary),
    )
    op.create_index("edits_by_thing", "edits", ["model_id", "kind", "key"])
    op.bulk_insert(activity, _known_activity())


def _known_activity() -> list[dict[str, object]]:
    """The earlier formats kept the time of a model's creation and of its revisions, and no key."""
    connection = op.get_bind()
    known = [
        (model, at, "creation", "Created the model.")
        for model, at in connection.execute(sa.text("SELECT id, created_at FROM models"))
    ]
    query = sa.text("SELECT model_id, created_at, action, date FROM revisions ORDER BY number")
    for model, at, action, date in connection.execute(query.columns(date=sa.Date)):
        name, summary = _REVISIONS[action]
        known.append((model, at, name, summary.format(date if date > dt.date.min else "the start")))
    rows, counts = [], Counter[str]()
    for model, at, name, summary in known:
        counts[model] += 1
        row = {"model_id": model, "id": counts[model], "created_at": at}
        rows.append(row | {"action": name, "summary": summary})
    return rows


def _add_published_days() -> None:
    op.create_table(
        "published_days",
        _owner(),
        sa.Column("date", sa.Date, primary_key=True),
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("point", sa.Text),
        sa.Column("unmodelled", sa.JSON, nullable=False),
        sa.Column("figures", sa.Text, nullable=False),
    )
    op.create_index("published_days_by_name", "published_days", ["model_id", "name", "date"])
    op.create_table(
        "unmodelled_lists",
        _owner(),
        sa.Column("digest", sa.Text, primary_key=True),
        sa.Column("positions", sa.Text, nullable=False),
    )
    op.create_table(
        "new_holdings",
        _owner(),
        sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("date", sa.Date, primary_key=True),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("as_of", sa.Date, nullable=False),
        sa.Column("benchmark", sa.Text),
        sa.Column("counted", sa.Text),
        sa.Column("holds", sa.JSON),
        sa.Column("body", sa.JSON, nullable=False),
    )


def _rows(query: str, **values: object) -> Sequence[sa.Row[Any]]:
    typed = sa.text(query).columns(date=sa.Date)
    return op.get_bind().execute(typed, values).all()


def _date_revisions(model: str, history: Sequence[sa.Row[Any]]) -> None:
    """Work out each revision's latest close when it was published, which pruning goes by."""
    made = defaultdict(list)
    query = "SELECT DISTINCT revision, date FROM results WHERE model_id = :model ORDER BY date"
    for row in _rows(query, model=model):
        made[row.revision].append(row.date)
    until = sa.column("restated_until", sa.Date)
    table = sa.table("revisions", sa.column("model_id"), sa.column("number"), until)
    dates, seen, withdrawn = made[1], made[1][:], set()
    for each in history:
        del dates[bisect_left(dates, each.date) :]
        for date in made[each.number]:
            insort(dates, date)
        withdrawn |= {each.date} if each.action == "withdrawn" else set()
        if each.published:
            latest = next((date for date in reversed(seen) if date not in withdrawn), dt.date.min)
            named = table.c.model_id == model, table.c.number == each.number
            op.execute(table.update().where(*named).values(restated_until=latest))
            seen, withdrawn = dates[:], set()


def _publish_book_days(model: str, history: Sequence[sa.Row[Any]]) -> None:
    """Take the earliest stored figures that readers saw, or will see once a replay has ended."""
    # By revision, the date from which its rows were replaced before any reader could see them.
    unseen, cutoff = {}, dt.date.max
    for each in reversed(history):
        cutoff = dt.date.max if each.published else cutoff
        unseen[each.number], cutoff = cutoff, min(cutoff, each.date)
    tables = sa.MetaData()
    tables.reflect(op.get_bind(), only=["published_days", "unmodelled_lists"])
    lists: dict[str, str] = {}
    ours = "FROM book_days WHERE model_id = :model"
    names = op.get_bind().scalars(sa.text(f"SELECT DISTINCT name {ours}"), {"model": model})
    for name in names.all():
        query = f"SELECT date, revision, stamp, figures {ours} AND name = :name"
        rows = _rows(f"{query} ORDER BY date, revision", model=model, name=name)
        shown = [row for row in rows if row.date < unseen.get(row.revision, dt.date.max)]
        days = [day | {"model_id": model, "name": name} for day in _first_days(shown, lists)]
        op.bulk_insert(tables.tables["published_days"], days)
    kept = [{"model_id": model, "digest": k, "positions": v} for k, v in lists.items()]
    op.bulk_insert(tables.tables["unmodelled_lists"], kept)


def _first_days(rows: Sequence[sa.Row[Any]], lists: dict[str, str]) -> list[dict[str, Any]]:
    """Of one book. Only some rows kept what was unmodelled, and lend it to the same holdings'."""
    # A stamp begins with the number of the holdings.
    parsed = [(row, row.stamp.partition(".")[0], json.loads(row.figures)) for row in rows]
    lasting: dict[str, str] = {}
    days, by_risk = dict[dt.date, dict[str, Any]](), dict[float, dict[str, Any]]()
    for _, holdings, figures in parsed:
        if "unmodelled" in figures and not figures["error"]:
            found = figures["unmodelled"].items()
            kept = {k: v for k, v in found if not v["reason"].startswith(_OF_ONE_DAY)}
            lasting.setdefault(holdings, _digest(kept, lists))
    for row, holdings, figures in parsed:
        own = figures.pop("unmodelled", {} if figures["error"] else None)
        if row.date not in days:
            digest = lasting.get(holdings) if own is None else _digest(own, lists)
            figures["warnings"] = [*figures.get("warnings", ()), *[_NO_LIST] * (digest is None)]
            days[row.date] = {
                "date": row.date,
                "revision": row.revision,
                "point": _point(figures, by_risk.get(figures["previous_value_at_risk"], {})),
                "unmodelled": [digest, ""] if digest else [],
                "figures": json.dumps(figures),
            }
        by_risk[figures["value_at_risk"]] = figures
    return list(days.values())


def _digest(positions: dict[str, Any], lists: dict[str, str]) -> str:
    if not positions:
        return ""
    text = json.dumps(positions, separators=(",", ":"))
    digest = hashlib.sha256(text.encode()).hexdigest()[:32]
    lists[digest] = text
    return digest


def _point(day: dict[str, Any], before: dict[str, Any]) -> str | None:
    """`before` is empty if the figures that the day was judged against have been overwritten."""
    if not day["previous_value_at_risk"] or before.get("volatility") == 0:
        return None
    point = {name: day[name] for name in ("date", "profit", "breach", "value")}
    point |= {"value_at_risk": day["previous_value_at_risk"], "start": before.get("date")}
    point |= {"method": before.get("method", "analytic")}
    return json.dumps(point | {"expected_shortfall": before.get("expected_shortfall")})
