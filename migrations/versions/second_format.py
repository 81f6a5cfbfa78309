"""The second format. It only adds columns and tables, so no stored row is rewritten."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    _extend_revisions()
    _extend_results()


def _extend_revisions() -> None:
    op.add_column("revisions", sa.Column("setup", sa.JSON))
    op.add_column("revisions", sa.Column("error", sa.Text))
    op.add_column("revisions", sa.Column("restated_until", sa.Date))
    op.add_column("revisions", sa.Column("kept_from", sa.Date))


def _extend_results() -> None:
    op.add_column("results", sa.Column("periods_per_year", sa.Double))
    op.add_column("results", sa.Column("anomalies", sa.JSON))
