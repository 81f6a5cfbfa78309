"""The second format. It only adds columns and tables, so no stored row is rewritten."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    _extend_revisions()
    _extend_results()
    _add_books()
    _add_alerts()
    op.add_column("api_keys", sa.Column("models", sa.JSON))


def _extend_revisions() -> None:
    op.add_column("revisions", sa.Column("setup", sa.JSON))
    op.add_column("revisions", sa.Column("error", sa.Text))
    op.add_column("revisions", sa.Column("restated_until", sa.Date))
    op.add_column("revisions", sa.Column("kept_from", sa.Date))


def _extend_results() -> None:
    op.add_column("results", sa.Column("periods_per_year", sa.Double))
    op.add_column("results", sa.Column("series_periods", sa.JSON))
    op.add_column("results", sa.Column("anomalies", sa.JSON))


def _owner() -> sa.Column[str]:
    model = sa.ForeignKey("models.id", ondelete="CASCADE")
    return sa.Column("model_id", sa.Text, model, primary_key=True)


def _add_books() -> None:
    op.create_table(
        "marks",
        _owner(),
        sa.Column("date", sa.Date, primary_key=True),
        sa.Column("revision", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("actions", sa.JSON),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "books",
        _owner(),
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("date", sa.Date, primary_key=True),
        sa.Column("number", sa.Integer, nullable=False),
        sa.Column("benchmark", sa.Text),
        sa.Column("body", sa.JSON, nullable=False),
    )
    op.create_table(
        "book_days",
        _owner(),
        sa.Column("date", sa.Date, primary_key=True),
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("revision", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("stamp", sa.Text, nullable=False),
        sa.Column("figures", sa.Text, nullable=False),
    )


def _add_alerts() -> None:
    op.create_table(
        "alerts",
        _owner(),
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("rule", sa.JSON, nullable=False),
        sa.Column("memory", sa.JSON, nullable=False),
    )
    op.create_table(
        "alert_log",
        _owner(),
        sa.Column("number", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("destination", sa.Text, primary_key=True),
        sa.Column("queue", sa.Text, nullable=False),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("due_at", sa.Double),
        sa.Column("worker_id", sa.Text),
        sa.Column("delivered_at", sa.Double),
        sa.Column("error", sa.Text),
        sa.Column("body", sa.JSON, nullable=False),
    )
    op.create_index("alert_log_by_due", "alert_log", ["due_at"])
    op.create_table(
        "secrets",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("value", sa.Text, nullable=False),
    )
