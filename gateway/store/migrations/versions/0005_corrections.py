"""Drafts, withdrawn artifacts, patches, original addresses, and the roles of staff."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"

_COLUMNS: tuple[tuple[str, str, Any, Any], ...] = (
    ("works", "status", sa.Text(), "published"),
    ("works", "site", sa.Text(), ""),
    ("artifacts", "address", sa.Text(), ""),
    ("artifacts", "patch_source", sa.Text(), ""),
    ("artifacts", "withdrawn", sa.Boolean(), sa.false()),
    ("resources", "request_fields", sa.Text(), ""),
    ("accounts", "role", sa.Text(), "administrator"),
)


def upgrade() -> None:
    for table, name, kind, default in _COLUMNS:
        op.add_column(table, sa.Column(name, kind, nullable=False, server_default=default))
