"""The first tables."""

from alembic import op
from sqlalchemy import Boolean, Column, Double, Integer, Text

revision = "1"
down_revision = None


def upgrade() -> None:
    for name in ("syncd_seats", "syncd_invitations", "syncd_settled", "syncd_values"):
        key = Column("key", Text, primary_key=True)
        op.create_table(name, key, Column("document", Text, nullable=False))
    op.create_table(
        "syncd_runs",
        Column("number", Integer, primary_key=True),
        Column("run_id", Text, nullable=False, unique=True),
        Column("has_plan", Boolean, nullable=False),
        Column("summary", Text, nullable=False),
        Column("report", Text, nullable=False),
    )
    op.create_table(
        "syncd_journal",
        Column("run_id", Text, primary_key=True),
        Column("position", Integer, primary_key=True, autoincrement=False),
        Column("at", Double, nullable=False, index=True),
        Column("document", Text, nullable=False),
    )
