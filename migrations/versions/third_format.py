"""The third format. It only adds columns, and fills them from what is stored."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("books", sa.Column("counted", sa.Text))
    books = sa.table("books", sa.column("counted"), sa.column("body", sa.JSON))
    op.execute(books.update().values(counted=books.c.body["counted"].as_string()))
