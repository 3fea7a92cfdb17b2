"""Works as the pages, the API and the commands show them."""

from sqlalchemy.orm import Session

from gateway.catalogue.labels import plain_label
from gateway.catalogue.profile import Profile
from gateway.catalogue.works import load_resources
from gateway.links import Links
from gateway.scoring.auditing import propose
from gateway.store.tables import WorkRow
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
        view["artifacts"] = [
            {"name": row.name, "kind": row.kind, "size": row.size, "sha256": row.sha256}
            for row in work.artifacts
        ]
        view["missing"] = work.profile.get("gaps", [])
        view["audit"] = work.audit
        view["proposed_audit"] = propose(Profile.model_validate(work.profile)).model_dump(
            mode="json", exclude_defaults=True
        )
        view["live_check"] = work.live_check or None
        view["warnings"] = work.warnings
    return view


def file_views(db: Session, work: WorkRow) -> list[Json]:
    shown = (
        *("url", "timestamp", "status", "media_type", "size", "sha256", "puid", "format_name"),
        *("basis", "signature_version", "codecs", "damaged", "in_composition"),
    )
    return [{name: getattr(file, name) for name in shown} for file in load_resources(db, work)]
