"""The store's tables. A change here needs a migration in `migrations/versions`."""

from datetime import UTC, datetime
from typing import Any, ClassVar

from sqlalchemy import JSON, BigInteger, ForeignKey, MetaData, Text, UniqueConstraint, false
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column, relationship


def now() -> datetime:
    """Times are stored in UTC, with no zone."""
    return datetime.now(UTC).replace(tzinfo=None)


VOLATILE = {"info": {"volatile": True}}
"""As `__table_args__`: no cached answer depends on the table."""


class Base(DeclarativeBase):
    metadata = MetaData(
        naming_convention={
            "ix": "ix_%(table_name)s_%(column_0_N_name)s",
            "uq": "uq_%(table_name)s_%(column_0_N_name)s",
            "fk": "fk_%(table_name)s_%(column_0_N_name)s",
            "pk": "pk_%(table_name)s",
        }
    )
    type_annotation_map: ClassVar = {str: Text, dict[str, Any]: JSON, list[Any]: JSON}


class WorkRow(Base):
    __tablename__ = "works"
    id: Mapped[int] = mapped_column(primary_key=True)
    slug: Mapped[str] = mapped_column(unique=True)
    title: Mapped[str]
    artist: Mapped[str] = mapped_column(default="")
    date: Mapped[str] = mapped_column(default="")
    description: Mapped[str] = mapped_column(default="")
    live_url: Mapped[str | None]
    chosen_entry: Mapped[str | None]
    """The entry that staff gave; it outlasts later ingests."""
    entry_url: Mapped[str | None]
    captured: Mapped[str | None]
    edition: Mapped[str | None]
    """Names the access copy, and changes with anything that it was built from."""
    content: Mapped[str | None]
    """Changes only with the masters and the entry."""
    profile: Mapped[dict[str, Any]] = mapped_column(default=dict, deferred=True)
    warnings: Mapped[list[Any]] = mapped_column(default=list)
    added_at: Mapped[datetime] = mapped_column(default=now)
    year: Mapped[int | None]
    """From `date`, for filtering."""
    search_text: Mapped[str] = mapped_column(default="")
    revision: Mapped[int] = mapped_column(default=0)
    """Counts curators' changes, so that one cannot overwrite another unnoticed."""
    audit: Mapped[dict[str, Any]] = mapped_column(default=dict)
    corrections: Mapped[dict[str, Any]] = mapped_column(default=dict)
    """Curators' identifications, by the SHA-256 of the file."""
    suggestions: Mapped[dict[str, Any]] = mapped_column(default=dict)
    """Relevance as the learned model would rate it. No score uses it."""
    live_check: Mapped[dict[str, Any]] = mapped_column(default=dict)
    record: Mapped[dict[str, Any]] = mapped_column(default=dict, server_default="{}")
    """The rest of `records.WorkRecord`."""
    sort_key: Mapped[str] = mapped_column(default="", server_default="", index=True)
    damage: Mapped[str] = mapped_column(default="", server_default="")
    """Why the access copy cannot be served; empty while it can."""
    status: Mapped[str] = mapped_column(default="published", server_default="published")
    """Repeats the record's, for queries."""
    site: Mapped[str] = mapped_column(default="", server_default="")
    """Where files with no address are replayed, if the work has been renamed since they came."""
    surveys: Mapped[list["SurveyRow"]] = relationship(cascade="all, delete-orphan")
    purposes: Mapped[list["PurposeRow"]] = relationship(
        cascade="all, delete-orphan", order_by="PurposeRow.key"
    )
    need_index: Mapped[list["WorkNeedRow"]] = relationship(cascade="all, delete-orphan")
    artifacts: Mapped[list["ArtifactRow"]] = relationship(order_by="ArtifactRow.id")
    variants: Mapped[list["VariantRow"]] = relationship(
        back_populates="work", cascade="all, delete-orphan"
    )


class WorkNeedRow(Base):
    """Finds the works that a format or behaviour touches."""

    __tablename__ = "work_needs"
    work_id: Mapped[int] = mapped_column(
        ForeignKey("works.id", ondelete="CASCADE"), primary_key=True
    )
    need: Mapped[str] = mapped_column(primary_key=True, index=True)
    label: Mapped[str]


class PurposeRow(Base):
    """Another reason to open the same artifacts, such as reading the artist's notes."""

    __tablename__ = "purposes"
    work_id: Mapped[int] = mapped_column(
        ForeignKey("works.id", ondelete="CASCADE"), primary_key=True
    )
    key: Mapped[str] = mapped_column(primary_key=True)
    label: Mapped[str]
    entry_url: Mapped[str]
    profile: Mapped[dict[str, Any]]


class ArtifactRow(Base):
    __tablename__ = "artifacts"
    __table_args__ = (UniqueConstraint("work_id", "sha256", "name"),)
    id: Mapped[int] = mapped_column(primary_key=True)
    work_id: Mapped[int] = mapped_column(ForeignKey("works.id", ondelete="CASCADE"))
    name: Mapped[str]
    kind: Mapped[str]
    sha256: Mapped[str]
    size: Mapped[int] = mapped_column(BigInteger)
    added_at: Mapped[datetime] = mapped_column(default=now)
    address: Mapped[str] = mapped_column(default="", server_default="")
    """Where a file tree once was, or the address that a patch answers."""
    patch_source: Mapped[str] = mapped_column(default="", server_default="")
    """Where a patch came from; empty for the artist's files."""
    withdrawn: Mapped[bool] = mapped_column(default=False, server_default=false())
    """Its master is kept, but is no part of the work."""


class ResourceRow(Base):
    """One capture. The columns are the fields of `resources.Resource`."""

    __tablename__ = "resources"
    id: Mapped[int] = mapped_column(primary_key=True)
    work_id: Mapped[int] = mapped_column(ForeignKey("works.id", ondelete="CASCADE"), index=True)
    url: Mapped[str]
    timestamp: Mapped[str]
    status: Mapped[int]
    media_type: Mapped[str | None]
    headers: Mapped[list[Any]]
    offset: Mapped[int] = mapped_column(BigInteger)
    size: Mapped[int] = mapped_column(BigInteger)
    sha256: Mapped[str]
    method: Mapped[str]
    request_sha256: Mapped[str]
    request_fields: Mapped[str] = mapped_column(default="", server_default="")
    from_tree: Mapped[bool]
    in_composition: Mapped[bool]
    puid: Mapped[str]
    format_name: Mapped[str]
    basis: Mapped[str]
    signature_version: Mapped[str]
    codecs: Mapped[list[Any]]
    damaged: Mapped[bool]


class MachineRow(Base):
    __tablename__ = "machines"
    id: Mapped[str] = mapped_column(primary_key=True)
    definition: Mapped[dict[str, Any]]
    stock: Mapped[bool]
    """It follows the definition that ships with the gateway."""
    state: Mapped[str]
    fingerprint: Mapped[str] = mapped_column(default="")
    obstacle: Mapped[str | None]
    software: Mapped[list[Any]] = mapped_column(default=list)


class ProbeRunRow(Base):
    __tablename__ = "probe_runs"
    id: Mapped[int] = mapped_column(primary_key=True)
    machine_id: Mapped[str] = mapped_column(ForeignKey("machines.id"), index=True)
    fingerprint: Mapped[str]
    software: Mapped[list[Any]]
    finished_at: Mapped[datetime] = mapped_column(default=now)
    valid: Mapped[bool]
    cause: Mapped[str]
    recorded: Mapped[bool] = mapped_column(default=False)
    """It ran elsewhere, and came with the gateway."""
    changes: Mapped[list[Any]] = mapped_column(default=list)
    screenshot: Mapped[str | None]
    """The SHA-256 of the screen on which it became void."""


class ObservationRow(Base):
    __tablename__ = "observations"
    id: Mapped[int] = mapped_column(primary_key=True)
    run_id: Mapped[int] = mapped_column(ForeignKey("probe_runs.id"), index=True)
    specimen: Mapped[str]
    version: Mapped[str]
    need: Mapped[str]
    codec: Mapped[str | None]
    way: Mapped[str | None]
    verdict: Mapped[str]
    note: Mapped[str]
    evidence: Mapped[str | None]
    standing: Mapped[bool] = mapped_column(index=True)
    """It comes from the latest valid run of its specimen on its machine."""
    stale: Mapped[bool] = mapped_column(default=False)
    run: Mapped[ProbeRunRow] = relationship(lazy="joined")


class VariantRow(Base):
    __tablename__ = "variants"
    id: Mapped[str] = mapped_column(primary_key=True)
    work_id: Mapped[int] = mapped_column(ForeignKey("works.id", ondelete="CASCADE"), index=True)
    mode: Mapped[str]
    machine_id: Mapped[str] = mapped_column(ForeignKey("machines.id"), index=True)
    purpose: Mapped[str] = mapped_column(default="")
    """The key of one of the work's purposes; empty for presenting the work itself."""
    curation: Mapped[dict[str, Any]] = mapped_column(default=dict)
    labels: Mapped[list[Any]] = mapped_column(default=list)
    years_apart: Mapped[int | None]
    scored_at: Mapped[datetime] = mapped_column(default=now)
    light: Mapped[str] = mapped_column(default="none")
    baseline: Mapped[float] = mapped_column(default=0.0)
    readiness: Mapped[float] = mapped_column(default=0.0)
    score: Mapped[float] = mapped_column(default=0.0)
    reasons: Mapped[list[Any]] = mapped_column(default=list)
    needs: Mapped[list[Any]] = mapped_column(default=list)
    evidence: Mapped[str] = mapped_column(default="predicted", server_default="predicted")
    """What the light rests on: `scoring.facts.Evidence`."""
    share: Mapped[float] = mapped_column(default=0.0, server_default="0")
    """How much of the work it was seen to give, beside the variant that gave the most."""
    details: Mapped[list[Any]] = mapped_column(default=list, server_default="[]")
    """The files and messages behind its reasons."""
    work: Mapped[WorkRow] = relationship(back_populates="variants")
    machine: Mapped[MachineRow] = relationship()
    rehearsal: Mapped["RehearsalRow | None"] = relationship(cascade="all, delete-orphan")


class RehearsalRow(Base):
    __tablename__ = "rehearsals"
    variant_id: Mapped[str] = mapped_column(
        ForeignKey("variants.id", ondelete="CASCADE"), primary_key=True
    )
    content: Mapped[str]
    fingerprint: Mapped[str]
    finished_at: Mapped[datetime] = mapped_column(default=now)
    failure: Mapped[str]
    screenshot: Mapped[str | None]
    blank: Mapped[bool]
    sound: Mapped[bool]
    files_tried: Mapped[bool]
    missed: Mapped[list[Any]]
    loaded: Mapped[list[Any]]
    """Files that the work asked for, and that tracing had not foreseen."""
    files: Mapped[list[Any]]
    watch: Mapped[dict[str, Any]] = mapped_column(default=dict, server_default="{}")
    """A `catalogue.watching.Watch`; empty where only the first screen was looked at."""


class SurveyRow(Base):
    """What a work really loads and runs, from one of its entry pages."""

    __tablename__ = "surveys"
    work_id: Mapped[int] = mapped_column(
        ForeignKey("works.id", ondelete="CASCADE"), primary_key=True
    )
    purpose: Mapped[str] = mapped_column(primary_key=True)
    content: Mapped[str]
    finished_at: Mapped[datetime] = mapped_column(default=now)
    result: Mapped[dict[str, Any]]
    """A `catalogue.surveys.Survey`."""


class VisitCountRow(Base):
    """Puts the works that people open first in the queue of rehearsals."""

    __tablename__ = "visit_counts"
    __table_args__ = VOLATILE
    slug: Mapped[str] = mapped_column(primary_key=True)
    visits: Mapped[int]


class LightChangeRow(Base):
    __tablename__ = "light_changes"
    id: Mapped[int] = mapped_column(primary_key=True)
    variant_id: Mapped[str] = mapped_column(index=True)
    at: Mapped[datetime] = mapped_column(default=now)
    before: Mapped[str | None]
    after: Mapped[str]
    score: Mapped[float]
    cause: Mapped[str]


class CurationChangeRow(Base):
    __tablename__ = "curation_changes"
    id: Mapped[int] = mapped_column(primary_key=True)
    work_id: Mapped[int] = mapped_column(ForeignKey("works.id", ondelete="CASCADE"), index=True)
    at: Mapped[datetime] = mapped_column(default=now)
    who: Mapped[str]
    why: Mapped[str]
    what: Mapped[list[Any]]


class AccountRow(Base):
    __tablename__ = "accounts"
    __table_args__ = VOLATILE
    name: Mapped[str] = mapped_column(primary_key=True)
    password_hash: Mapped[str]
    role: Mapped[str] = mapped_column(default="administrator", server_default="administrator")


class LoginRow(Base):
    __tablename__ = "logins"
    __table_args__ = VOLATILE
    sha256: Mapped[str] = mapped_column(primary_key=True)
    name: Mapped[str] = mapped_column(ForeignKey("accounts.name", ondelete="CASCADE"))
    csrf: Mapped[str]
    expires_at: Mapped[datetime]
    account: Mapped[AccountRow] = relationship(lazy="joined", viewonly=True)


class JobRow(Base):
    __tablename__ = "jobs"
    __table_args__ = VOLATILE
    id: Mapped[int] = mapped_column(primary_key=True)
    kind: Mapped[str]
    subject: Mapped[str]
    stale_only: Mapped[bool] = mapped_column(default=False)
    needs: Mapped[list[Any]] = mapped_column(default=list)
    """The formats and behaviours that a probe is limited to; empty for all."""
    state: Mapped[str] = mapped_column(index=True)
    attempts: Mapped[int] = mapped_column(default=0)
    priority: Mapped[int] = mapped_column(default=0, server_default="0")
    """Higher goes first."""
    queued_at: Mapped[datetime] = mapped_column(default=now)
    finished_at: Mapped[datetime | None]
    result: Mapped[dict[str, Any]] = mapped_column(default=dict)


class TokenRow(Base):
    __tablename__ = "tokens"
    __table_args__ = VOLATILE
    name: Mapped[str] = mapped_column(primary_key=True)
    sha256: Mapped[str] = mapped_column(unique=True)
    scopes: Mapped[list[Any]]
    added_at: Mapped[datetime] = mapped_column(default=now)


class StateRow(Base):
    """Small facts that one process leaves for the next."""

    __tablename__ = "state"
    __table_args__ = VOLATILE
    key: Mapped[str] = mapped_column(primary_key=True)
    value: Mapped[str]
