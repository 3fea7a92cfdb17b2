"""The works of the corpus and the demo that have an entry page."""

from gateway.ingest.adding import WorkDetails, ingest
from gateway.support.shipped_files import shipped_folder

DEMO = ("tide", "lighthouse", "orrery", "murmuration", "dead-letters")
CORPUS = {
    "mint": ["sites/mint-for-acme-1997"],
    "ribafs": ["sites/ribafs-1998"],
    "auer": ["archives/auer-makkaronisch-2020.warc"],
    "blackbook-arc": ["archives/IAH-20080430204825-00000-blackbook.arc.gz"],
    "blackbook-warc": ["archives/IAH-20080430204825-00000-blackbook.warc.gz"],
    "bnf": ["archives/bnf-1997.arc"],
    "sopa": ["archives/sopa-wikipedia-homepage.warc.gz"],
    "wget": ["archives/IAH-urls-wget.warc.gz"],
    "iana": ["archives/iana.warc.gz", "archives/iana-dupes.warc.gz"],
    "post": ["archives/post-test.warc.gz"],
    "heritrix": [
        "archives/20130729-heritrix-original.warc.gz",
        "archives/20130729-heritrix-revisit-with-http-headers.warc.gz",
    ],
    "qsl": ["archives/qsl.net-encoding-alias.warc.gz"],
    "content-types": ["archives/content-resource-types.warc.gz"],
    "return-codes": ["archives/http-return-codes.warc.gz"],
    "chunked": ["archives/example-iana.org-chunked.warc"],
    "wikipedia": ["archives/wikipedia-www-2022.wacz"],
    "example": ["archives/valid_example_1.wacz"],
    "signed": ["archives/valid_signed_example_1.wacz"],
}


def ingest_all(home, corpus):
    for slug in DEMO:
        ingest(home, [shipped_folder("warcs") / f"{slug}.warc.gz"], slug)
    for slug, names in CORPUS.items():
        ingest(home, [corpus / name for name in names], slug, WorkDetails())
