"""The first format."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def _columns(*, key: bool = False, null: bool = False, **kinds: Any) -> list[sa.Column[Any]]:
    return [
        sa.Column(name, kind, primary_key=key, nullable=null, autoincrement=False)
        for name, kind in kinds.items()
    ]


def _create_for_models(name: str, *columns: sa.Column[Any]) -> None:
    owner = sa.ForeignKey("models.id", ondelete="CASCADE")
    op.create_table(name, sa.Column("model_id", sa.Text, owner, primary_key=True), *columns)


def upgrade() -> None:
    _create_models()
    _create_log()
    _create_outputs()
    op.create_table(
        "workers",
        *_columns(key=True, id=sa.Text),
        *_columns(device=sa.Text, alive_until=sa.Double),
    )
    op.create_table(
        "api_keys",
        *_columns(key=True, id=sa.Text),
        *_columns(name=sa.Text, scope=sa.Text, digest=sa.Text, created_at=sa.Double),
        *_columns(null=True, revoked_at=sa.Double),
        sa.UniqueConstraint("digest"),
        sa.CheckConstraint("scope IN ('read', 'write')", name="api_keys_scope"),
    )


def _create_models() -> None:
    op.create_table(
        "models",
        *_columns(key=True, id=sa.Text),
        *_columns(name=sa.Text, created_at=sa.Double),
        *_columns(last_date=sa.Date, last_change=sa.Integer, last_revision=sa.Integer),
        *_columns(done_date=sa.Date, done_change=sa.Integer, pending=sa.Integer),
        *_columns(revision=sa.Integer, as_of=sa.Date, change=sa.Integer),
        *_columns(last_event=sa.BigInteger, leased=sa.Boolean, crashes=sa.Integer),
        *_columns(null=True, received_at=sa.Double, waiting_since=sa.Double, failure=sa.Text),
        *_columns(null=True, device=sa.Text, cycle_seconds=sa.Double, worker_id=sa.Text),
        sa.UniqueConstraint("name"),
        sa.CheckConstraint("pending >= 0", name="models_pending"),
        sa.CheckConstraint("revision <= last_revision", name="models_revision"),
    )
    op.create_table(
        "deleted_models",
        *_columns(key=True, name=sa.Text),
        *_columns(last_event=sa.BigInteger, in_redis=sa.Boolean),
    )
    _create_for_models("setups", *_columns(setup=sa.JSON))


def _create_log() -> None:
    _create_for_models(
        "closes",
        *_columns(key=True, date=sa.Date),
        *_columns(announced=sa.Boolean, data=sa.LargeBinary),
    )
    _create_for_models(
        "changes",
        *_columns(key=True, number=sa.Integer),
        *_columns(date=sa.Date, kind=sa.Text, body=sa.JSON),
    )
    _create_for_models(
        "revisions",
        *_columns(key=True, number=sa.Integer),
        *_columns(date=sa.Date, action=sa.Text, created_at=sa.Double, published=sa.Boolean),
    )


def _create_outputs() -> None:
    _create_for_models(
        "results",
        *_columns(key=True, date=sa.Date, change=sa.Integer, revision=sa.Integer),
        *_columns(null=True, next_date=sa.Date, stress=sa.JSON),
        *_columns(warnings=sa.JSON, performance=sa.JSON, calibration=sa.JSON),
        *_columns(null=True, bands=sa.LargeBinary),
        *_columns(allocations=sa.LargeBinary, forecast=sa.LargeBinary),
    )
    _create_for_models(
        "snapshots",
        *_columns(key=True, date=sa.Date, change=sa.Integer, revision=sa.Integer),
        *_columns(data=sa.LargeBinary),
    )
    _create_for_models(
        "events",
        *_columns(key=True, id=sa.BigInteger),
        *_columns(topic=sa.Text, created_at=sa.Double, data=sa.Text),
    )
    op.create_index("events_by_topic", "events", ["model_id", "topic", "id"])
    if op.get_bind().dialect.name == "postgresql":
        # Floats barely compress, and trying takes longer than a day's cycle.
        for table, column in [
            ("closes", "data"),
            ("results", "bands"),
            ("results", "allocations"),
            ("results", "forecast"),
            ("snapshots", "data"),
        ]:
            op.execute(f"ALTER TABLE {table} ALTER COLUMN {column} SET STORAGE EXTERNAL")
