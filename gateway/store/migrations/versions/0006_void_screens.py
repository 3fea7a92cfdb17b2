"""The screenshot of a void probe run."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.add_column("probe_runs", sa.Column("screenshot", sa.Text(), nullable=True))
