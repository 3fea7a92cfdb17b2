"""A small collection with something in every field, and with things that must stay hidden."""

from gateway.catalogue.audit import Audit
from gateway.catalogue.curation import Curation
from gateway.catalogue.events import EventType, record_event
from gateway.catalogue.records import AgentRecord, CollectionRecord, Kind, WorkRecord
from gateway.curation.changes import Signature
from gateway.curation.edits import curate_variant
from gateway.editing.records import editing
from tests.helpers.works import PROSE, add_warc, add_work, page, picture, record, specimen

SIGNED = Signature("SECRET-curator", "SECRET-reason")
HOSTILE = '=HYPERLINK("x") <b>&amp; ]]> "Ünï" 網 \\'
FILES = {
    "index.html": page(f'{PROSE}<img src="a.png"><embed src="m.swf" width="20" height="20">'),
    "a.png": picture(),
    "m.swf": specimen("flash-6"),
    "notes.html": page(PROSE),
    "SECRET-unlinked.txt": "Left in the folder by mistake.",
}
EMBARGO = {"effect": "restriction", "end": "2999", "name": "Embargo", "note": "SECRET-terms"}
INTERNAL = {"value": "SECRET-note", "internal": True}
AGENTS = [
    {
        "slug": "ada",
        "name": "Ada Example",
        "date": "1970-03",
        "matches": ["https://www.wikidata.org/wiki/Q42"],
        "member_of": ["duo", "secret-artist"],
        "founder_of": ["museum"],
        "notes": [INTERNAL],
        "accounts": [{"site": "A forum", "name": "ada"}],
    },
    {"slug": "duo", "name": "The Duo", "type": "collective", "date": "1996"},
    {"slug": "museum", "name": "Example Museum", "type": "institution"},
    {"slug": "secret-artist", "name": "SECRET artist", "type": "collective"},
]
COLLECTIONS = [
    {"slug": "all", "title": "Everything"},
    {"slug": "early", "title": "Early works", "parent": "all", "notes": [INTERNAL]},
    {"slug": "secret-vault", "title": "SECRET vault", "parent": "all", "rights": [EMBARGO]},
]
RICH = {
    "title": HOSTILE,
    "date": "c. 1998",
    "description": 'Two lines,\nand a "quote"',
    "live_url": "http://artist.example/a b?x=[1]%#top",
    "titles": [
        {"value": "Gezeiten", "type": "translated", "language": "de"},
        {"value": "An essay", "type": "subtitle", "language": "Old English"},
    ],
    "dates": [
        {"value": "2001-06-19", "type": "accession"},
        {"value": "1999 to present", "type": "published"},
        {"value": "Easter"},
    ],
    "languages": ["en", "Low German"],
    "notes": [INTERNAL, {"value": "Given by the artist.", "type": "custodial history"}],
    "identifiers": [{"value": "2549", "scheme": "artbase"}],
    "matches": ["http://www.wikidata.org/entity/Q1"],
    "credits": [
        {"agent": "ada"},
        {"agent": "duo", "role": "collaborator"},
        {"agent": "museum", "role": "commissioned by"},
        {"agent": "duo", "role": "conservator", "on_behalf_of": "museum"},
    ],
    "subjects": [
        {"value": kind.title(), "type": kind, "url": "http://terms.example/<a>"}
        for kind in ("topic", "place", "name", "genre", "technique", "style period")
    ],
    "related": [{"url": "http://essays.example/1", "description": "An essay"}],
    "rights": [
        {"basis": "license", "name": "CC BY 4.0", "url": "http://licences.example/by"},
        {"basis": "copyright", "status": "under copyright, third party", "note": "SECRET-holder"},
        {"basis": "statute", "name": "Section 108", "effect": "permission", "action": "migrate"},
    ],
    "repository": "museum",
    "image": "http://pictures.example/1.png",
    "generated_by": "Handwritten HTML",
    "derived_from": ["bare", "secret-work"],
    "collections": ["early"],
    "tags": ["archive"],
    "variants": [
        {"label": "artist link", "access_url": "http://artist.example/", "start": "1998"},
        {
            "label": "cloned copy",
            "offered_as": "rich.archived.default",
            "derived_from": "artist link",
            "generated_by": "Cloning",
            "associated_with": "ada",
            "on_behalf_of": "museum",
            "inception": "2001-06",
            "end": "2010-01-02",
        },
    ],
    "components": [{"label": "One", "type": "text"}, {"label": "Two", "part_of": "One"}],
}
WORKS = [
    {"slug": "bare", "title": "Bare"},
    {"slug": "tagged", "title": "Tagged", "date": "1999 to 2001", "tags": ["HTML"]},
    {
        "slug": "secret-work",
        "title": "SECRET work",
        "credits": [{"agent": "secret-artist"}, {"agent": "ada"}],
        "collections": ["secret-vault", "early"],
        "derived_from": ["bare"],
    },
]
AUDIT = Audit.model_validate(
    {
        "plugins": {"Flash": {"completeness": "broken", "importance": "not important"}},
        "external_media": {"completeness": "broken", "importance": "not important"},
        "link_risk": "medium",
        "documentation": False,
    }
)
CRAWLED = "http://crawled.example/"


def stock(home):
    add_work(home, "rich", FILES)
    add_work(home, "secret-work", {"index.html": page(PROSE)})
    add_warc(
        home,
        "crawled",
        *(
            record(CRAWLED, page(f"{PROSE}In {year}."), Date=f"{year}-02-03T04:05:06Z")
            for year in (2001, 2005, 2010)
        ),
        record(f"{CRAWLED}a%20b?q=1&r=%2F", page("Asked."), Date="2003-01-01T00:00:00Z"),
    )
    with home.store.writing() as db:
        with editing(db, home.settings.score, SIGNED.who, SIGNED.why) as editor:
            for model, given in ((AgentRecord, AGENTS), (CollectionRecord, COLLECTIONS)):
                for each in given:
                    editor.save(model.model_validate(each))
            use = {"artifact": editor.row(Kind.WORK, "rich").artifacts[0].name, "component": "Two"}
            for each in (*WORKS, {"slug": "rich", "files": [use], **RICH}):
                editor.save(WorkRecord.model_validate(each))
        record_event(db, "rich", EventType.FIXITY, SIGNED.who, "SECRET-detail", succeeded=False)
    curate_variant(home, "rich.archived.default", Curation(relevance={"fmt/11": 5}), AUDIT, SIGNED)
    return home
