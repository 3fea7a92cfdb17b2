"""Works as the pages, the API and the commands show them."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from gateway.catalogue.labels import plain_label
from gateway.catalogue.profile import Profile
from gateway.catalogue.works import load_resources
from gateway.links import Links
from gateway.scoring.auditing import propose
from gateway.store.tables import ArtifactRow, ResourceRow, WorkRow
from gateway.views.values import Json
from gateway.views.variants import ranked_variants, variant_view, work_heading


def work_view(work: WorkRow, links: Links, *, staff: bool = False) -> Json:
    formats = [
        {**entry, "label": plain_label(entry["puid"], entry["name"])}
        for entry in work.profile.get("formats", [])
    ]
    view = {
        **work_heading(work, links),
        "description": work.description,
        "entry_url": work.entry_url,
        "held": bool(work.edition),
        "estimate": work.profile.get("estimate"),
        "live_url": work.live_url,
        "completeness": 1 - sum(work.profile.get("losses", {}).values()),
        "formats": formats,
        "variants": [
            variant_view(variant, links) for variant in ranked_variants(work, staff=staff)
        ],
    }
    if staff:
        view["status"] = work.status
        view["artifacts"] = [artifact_view(row) for row in work.artifacts if not row.withdrawn]
        view["withdrawn"] = [artifact_view(row) for row in work.artifacts if row.withdrawn]
        view["missing"] = work.profile.get("gaps", [])
        view["audit"] = work.audit
        view["proposed_audit"] = propose(Profile.model_validate(work.profile)).model_dump(
            mode="json", exclude_defaults=True
        )
        view["live_check"] = work.live_check or None
        view["warnings"] = work.warnings
    return view


def artifact_view(row: ArtifactRow) -> Json:
    shown = ("name", "kind", "size", "sha256", "address", "patch_source")
    return {name: getattr(row, name) for name in shown}


def file_views(db: Session, work: WorkRow) -> list[Json]:
    shown = (
        *("url", "timestamp", "status", "media_type", "size", "sha256", "puid", "format_name"),
        *("basis", "signature_version", "codecs", "damaged", "in_composition"),
    )
    return [{name: getattr(file, name) for name in shown} for file in load_resources(db, work)]


def page_addresses(db: Session, work: WorkRow) -> list[str]:
    """What the work could open with, the shallowest first: its pages, or else all its files."""
    files = select(ResourceRow.url).where(
        ResourceRow.work_id == work.id, ResourceRow.in_composition
    )
    pages = files.where(ResourceRow.format_name.contains("Hypertext Markup"))
    found = set(db.scalars(pages)) or set(db.scalars(files))
    return sorted(found, key=lambda url: (url.count("/"), url))
