"""The tables. The migrations build exactly these.

A model's log is its closes and changes, ordered by position (date, change number). Results and
snapshots are never rewritten: a correction adds a revision, which hides those from its date on.
Times are seconds since 1970 by the database's clock, so that hosts need not agree.
"""

from typing import Any

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    CheckConstraint,
    Column,
    Date,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    text,
)

metadata = MetaData()
_HOLDS = text("holds IS NOT NULL")


def _required(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, nullable=False)


def _key(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, primary_key=True, autoincrement=False)


def _of_model(name: str, *columns: Column[Any] | Index) -> Table:
    owner = Column("model_id", Text, ForeignKey("models.id", ondelete="CASCADE"), primary_key=True)
    return Table(name, metadata, owner, *columns)


models = Table(
    "models",
    metadata,
    _key("id", Text),
    Column("name", Text, nullable=False, unique=True),
    _required("created_at", Double),
    # The end of the log, which the API extends.
    _required("last_date", Date),
    _required("last_change", Integer),
    _required("last_revision", Integer),
    Column("received_at", Double),
    # How far the worker has come in the last revision.
    _required("done_date", Date),
    _required("done_change", Integer),
    _required("pending", Integer),
    Column("waiting_since", Double),
    Column("failure", Text),
    Column("device", Text),
    Column("cycle_seconds", Double),
    # What readers see. It stands still while a correction is replayed.
    _required("revision", Integer),
    _required("as_of", Date),
    _required("change", Integer),
    _required("last_event", BigInteger),
    # The last worker to take the model. It holds the lease while `leased`, if it stays alive.
    Column("worker_id", Text),
    _required("leased", Boolean),
    # How many workers in a row have died while they held it.
    _required("crashes", Integer),
    # How often it has been pruned, so that no answer is kept beyond that.
    Column("prunings", Integer, nullable=False, server_default="0"),
    CheckConstraint("pending >= 0", name="models_pending"),
    CheckConstraint("revision <= last_revision", name="models_revision"),
)

# Apart from `models`, whose rows are small because they are rewritten at every close.
setups = _of_model("setups", _required("setup", JSON))

closes = _of_model(
    "closes",
    _key("date", Date),
    # False inside a history, whose days publish their stress alone.
    _required("announced", Boolean),
    _required("data", LargeBinary),
)

changes = _of_model(
    "changes",
    _key("number", Integer),
    # The close that it follows.
    _required("date", Date),
    _required("kind", Text),
    _required("body", JSON),
    Index("changes_by_kind", "model_id", "kind", "number"),
)

# Each date of a named predictor, as the upload that was logged as `change` left it.
predictor_rows = _of_model(
    "predictor_rows",
    _key("name", Text),
    _key("date", Date),
    _key("change", Integer),
    _required("data", LargeBinary),
)

# The symbols and portfolios after the change `number`, against which the next one is checked.
outlines = _of_model(
    "outlines",
    _key("number", Integer),
    # Of the setup under which it holds.
    _required("digest", Text),
    # By number, why some changes could not be made.
    _required("refused", JSON),
    # The books that any definition has tracked.
    _required("tracked", JSON),
    _required("data", LargeBinary),
)

revisions = _of_model(
    "revisions",
    _key("number", Integer),
    _required("date", Date),
    _required("action", Text),
    _required("created_at", Double),
    # False while it is replayed, and for ever if another correction overtook it.
    _required("published", Boolean),
    # The keys of the model's setup that are replaced from this revision on.
    Column("setup", JSON(none_as_null=True)),
    # Why a rebuild was given up. Such a revision has no effect.
    Column("error", Text),
    # The latest close when it was published. Its results before that day may be pruned.
    Column("restated_until", Date),
    # Set when some that it saw have been: the first day from which the revision is still whole.
    Column("kept_from", Date),
    # The changes that it made follow another close: by number, the date that each had before.
    Column("moved", JSON(none_as_null=True)),
)

# Every write that changed something. Ids count up within a model.
activity = _of_model(
    "activity",
    _key("id", Integer),
    _required("created_at", Double),
    # The name and the id of the API key, if the service needed one.
    Column("key", Text),
    Column("key_id", Text),
    _required("action", Text),
    _required("summary", Text),
    # The entry that this one took back.
    Column("undoes", Integer),
)

# Each thing that a write touched, and what it was before. An undo needs nothing else.
edits = _of_model(
    "edits",
    _key("entry", Integer),
    _key("kind", Text),
    _key("key", Text),
    # Null if it touched the whole thing.
    Column("parts", JSON(none_as_null=True)),
    # Null if there was no such thing.
    Column("before", LargeBinary),
    Index("edits_by_thing", "model_id", "kind", "key"),
)

# One row for each entry of the log. Large columns come last: SQLite reads a row from its start.
results = _of_model(
    "results",
    _key("date", Date),
    _key("change", Integer),
    _key("revision", Integer),
    Column("next_date", Date),
    Column("stress", JSON(none_as_null=True)),
    _required("warnings", JSON),
    _required("performance", JSON),
    _required("calibration", JSON),
    Column("bands", LargeBinary),
    _required("allocations", LargeBinary),
    _required("forecast", LargeBinary),
    # Null in rows of the first format.
    Column("periods_per_year", Double),
    # Each series' own trading days in a year, unless all have the model's.
    Column("series_periods", JSON(none_as_null=True)),
    Column("anomalies", JSON(none_as_null=True)),
    # How those that took effect at this close turned out.
    Column("interventions", JSON(none_as_null=True)),
)

snapshots = _of_model(
    "snapshots",
    _key("date", Date),
    _key("change", Integer),
    _key("revision", Integer),
    _required("data", LargeBinary),
)

# One row for each close: the usable prices, and in `actions` the splits and dividends.
marks = _of_model(
    "marks",
    _key("date", Date),
    _key("revision", Integer),
    Column("actions", JSON(none_as_null=True)),
    _required("data", LargeBinary),
)

# What users stated that their books hold, from each date on.
books = _of_model(
    "books",
    _key("name", Text),
    _key("date", Date),
    # The change that logged it.
    _required("number", Integer),
    # Another book, if that is its benchmark.
    Column("benchmark", Text),
    _required("body", JSON),
    # The body's field of that name, on which stamps depend.
    Column("counted", Text),
    # The books among its positions, if any.
    Column("holds", JSON(none_as_null=True)),
    Index("books_of_books", "model_id", postgresql_where=_HOLDS, sqlite_where=_HOLDS),
)

# Each limit of a book, with its terms by the date from which they count.
limits = _of_model("limits", _key("book", Text), _key("name", Text), _required("body", JSON))

# Each book's figures at each close. Like snapshots they only save time.
book_days = _of_model(
    "book_days",
    _key("date", Date),
    _key("name", Text),
    _key("revision", Integer),
    _required("stamp", Text),
    _required("figures", Text),
    # JSON: by level, the figures that differ there. Null in rows of the second format.
    Column("other_levels", Text),
    Index("book_days_by_name", "model_id", "name", "date"),
)

# Each book's figures as first published. Rows of a revision under replay are drafts, and only
# drafts are ever deleted.
published_days = _of_model(
    "published_days",
    _key("date", Date),
    _key("name", Text),
    _required("revision", Integer),
    # The day in the book's record, if it had one.
    Column("point", Text),
    # Empty, or the digests of two lists: what the holdings leave out, and what that day did.
    _required("unmodelled", JSON),
    _required("figures", Text),
    Index("published_days_by_name", "model_id", "name", "date"),
)

unmodelled_lists = _of_model("unmodelled_lists", _key("digest", Text), _required("positions", Text))

# Copies of rows of `books`, until the worker has published their days.
new_holdings = _of_model(
    "new_holdings",
    _key("number", Integer),
    _key("name", Text),
    _key("date", Date),
    # What readers saw of the model then.
    _required("revision", Integer),
    _required("as_of", Date),
    Column("benchmark", Text),
    Column("counted", Text),
    Column("holds", JSON(none_as_null=True)),
    _required("body", JSON),
)

# What the worker writes under a revision's number, and pruning frees.
BY_REVISION = results, snapshots, marks, book_days

# The outbox. Ids count up within a model.
events = _of_model(
    "events",
    _key("id", BigInteger),
    _required("topic", Text),
    _required("created_at", Double),
    _required("data", Text),
    Index("events_by_topic", "model_id", "topic", "id"),
)

alerts = _of_model(
    "alerts",
    _key("name", Text),
    _required("kind", Text),
    _required("rule", JSON),
    # What it has seen and said, so that it says each thing once.
    _required("memory", JSON),
)

# The outbox of alerts: one row for each alert that fired and each of its destinations.
alert_log = _of_model(
    "alert_log",
    _key("number", BigInteger),
    _key("destination", Text),
    # A destination gets the rows of one queue in order.
    _required("queue", Text),
    _required("created_at", Double),
    _required("attempts", Integer),
    # Null once it is delivered or given up.
    Column("due_at", Double),
    # The worker that is sending it now.
    Column("worker_id", Text),
    Column("delivered_at", Double),
    Column("error", Text),
    _required("body", JSON),
    # Which recipients have taken or refused it. Null while none has, and once all have it.
    Column("progress", JSON(none_as_null=True)),
    Index("alert_log_by_due", "due_at"),
)

# The destinations that have asked to be left alone.
alert_holds = Table(
    "alert_holds",
    metadata,
    # Of the destination's URL.
    _key("digest", Text),
    # Null if it is for good.
    Column("until", Double),
)

# What the service has drawn at random for itself.
secrets = Table("secrets", metadata, _key("name", Text), _required("value", Text))

# A name that is used again carries on with its event ids, so that none looks like a repeat.
deleted_models = Table(
    "deleted_models",
    metadata,
    _key("name", Text),
    _required("last_event", BigInteger),
    _required("in_redis", Boolean),
)

workers = Table(
    "workers",
    metadata,
    _key("id", Text),
    _required("device", Text),
    _required("alive_until", Double),
)

api_keys = Table(
    "api_keys",
    metadata,
    _key("id", Text),
    _required("name", Text),
    _required("scope", Text),
    Column("digest", Text, nullable=False, unique=True),
    _required("created_at", Double),
    Column("revoked_at", Double),
    # The names of the models that it is limited to. Null for all.
    Column("models", JSON(none_as_null=True)),
    CheckConstraint("scope IN ('read', 'write')", name="api_keys_scope"),
)
