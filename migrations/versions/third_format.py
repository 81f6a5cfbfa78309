"""The third format. It only adds columns and tables, and fills them from what is stored."""

import datetime as dt
from collections import Counter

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


def upgrade() -> None:
    op.add_column("books", sa.Column("counted", sa.Text))
    books = sa.table("books", sa.column("counted"), sa.column("body", sa.JSON))
    op.execute(books.update().values(counted=books.c.body["counted"].as_string()))
    op.add_column("revisions", sa.Column("moved", sa.JSON))
    _add_activity()


def _owner() -> sa.Column[str]:
    model = sa.ForeignKey("models.id", ondelete="CASCADE")
    return sa.Column("model_id", sa.Text, model, primary_key=True)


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
