"""Surveys of works, what was watched of each variant, and the order of rehearsals."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

_COLUMNS: tuple[tuple[str, str, sa.types.TypeEngine[Any], str], ...] = (
    ("works", "damage", sa.Text(), ""),
    ("variants", "evidence", sa.Text(), "predicted"),
    ("variants", "share", sa.Double(), "0"),
    ("variants", "details", sa.JSON(), "[]"),
    ("rehearsals", "watch", sa.JSON(), "{}"),
    ("jobs", "priority", sa.Integer(), "0"),
)


def upgrade() -> None:
    for table, name, kind, default in _COLUMNS:
        op.add_column(table, sa.Column(name, kind, nullable=False, server_default=default))
    op.create_table(
        "surveys",
        sa.Column("work_id", sa.Integer(), nullable=False),
        sa.Column("purpose", sa.Text(), nullable=False),
        sa.Column("content", sa.Text(), nullable=False),
        sa.Column("finished_at", sa.DateTime(), nullable=False),
        sa.Column("result", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("work_id", "purpose", name="pk_surveys"),
        sa.ForeignKeyConstraint(
            ["work_id"], ["works.id"], name="fk_surveys_work_id", ondelete="CASCADE"
        ),
    )
    op.create_table(
        "visit_counts",
        sa.Column("slug", sa.Text(), nullable=False),
        sa.Column("visits", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("slug", name="pk_visit_counts"),
    )
