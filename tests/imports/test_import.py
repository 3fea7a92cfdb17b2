import contextlib
import csv
import gzip
import io
import json
import random

import openpyxl
import pytest
from sqlalchemy import func, select

from gateway.catalogue.records import Kind
from gateway.editing import records as editing
from gateway.imports.dispatch import import_file
from gateway.imports.report import ImportOptions
from gateway.ingest.adding import ingest
from gateway.store.generations import read_generation
from gateway.store.tables import WorkRow
from gateway.support.errors import InputError
from tests.helpers.catalogue import stored
from tests.helpers.common import gateway, gateway_json
from tests.helpers.works import PROSE, add_work, page, view

ROWS = [
    ["id", "title", "artist", "date", "accession", "tags"],
    ["Q1", "Café, ouvert", "Zoë Example", "c. 1998", "2001-06-19", "Flash, sea"],
    ["Q2", "Tide", "Anon; Zoë Example", "1999 to 2001", "2002-03-04", ""],
]


def as_csv(rows=ROWS, separator=","):
    out = io.StringIO()
    csv.writer(out, delimiter=separator).writerows(rows)
    return out.getvalue()


def as_xlsx():
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Read me"])
    sheet = book.create_sheet()
    for row in [["Our works"], [], *ROWS]:
        sheet.append(row)
    book.save(out)
    return out.getvalue()


OBJECTS = [dict(zip(ROWS[0], row, strict=True)) for row in ROWS[1:]]
SHOUTED = [["Q-ID", " Artwork_Label", "ARTIST NAME", "Date Created", "date-of-accession", "Tags"]]
BINDINGS = [{name: {"type": "literal", "value": v} for name, v in o.items()} for o in OBJECTS]
SAVED = {
    "utf-8": as_csv().encode(),
    "mark": as_csv().encode("utf-8-sig"),
    "utf-16 tabs": as_csv(separator="\t").encode("utf-16"),
    "cp1252 semicolons": as_csv(separator=";").encode("cp1252"),
    "title and empty rows": ("Works, 2022\n\n" + as_csv().replace("\r\n", "\n,,\n")).encode(),
    "headings": as_csv(SHOUTED + ROWS[1:]).encode(),
    "dates": as_csv()
    .replace("2001-06-19", "19/06/2001")
    .replace("2002-03-04", "4/3/2002")
    .encode(),
    "xlsx": as_xlsx(),
    "json": json.dumps(OBJECTS).encode("utf-16"),
    "json lines": gzip.compress("\n".join(map(json.dumps, OBJECTS)).encode()),
    "sparql": json.dumps({"head": {"vars": ROWS[0]}, "results": {"bindings": BINDINGS}}).encode(),
    "sparql tsv": "\n".join(
        ["\t".join(f"?{name}" for name in ROWS[0])]
        + ["\t".join(f'"{cell}"@en' for cell in row) for row in ROWS[1:]]
    ).encode(),
}


@pytest.fixture
def run(home, tmp_path):
    def run(content, mapping=None, **options):
        path = tmp_path / "FILE.TXT"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        if mapping:
            options["mapping"] = tmp_path / "map.yaml"
            options["mapping"].write_text(mapping)
        return import_file(home, path, ImportOptions(**options))

    return run


def generation(home):
    with home.store.reading() as db:
        return read_generation(db)


def count_works(home):
    with home.store.reading() as db:
        return db.scalar(select(func.count(WorkRow.id)))


@pytest.mark.parametrize("saved", SAVED)
def test_a_table_imports_the_same_however_it_was_saved(home, run, saved):
    report = run(SAVED[saved])
    assert (report.works, report.added, report.skipped) == (2, 2, [])
    cafe, tide = stored(home, "cafe-ouvert"), stored(home, "tide")
    assert (cafe.title, cafe.date, cafe.tags) == ("Café, ouvert", "c. 1998", ("Flash", "sea"))
    assert [each.dates[0].value for each in (cafe, tide)] == ["2001-06-19", "2002-03-04"]
    assert (tide.date, view(home, "tide")["artist"]) == ("1999 to 2001", "Anon, Zoë Example")
    before = generation(home)
    again = run(SAVED["utf-8"])
    assert (again.added, again.changed, generation(home)) == (0, 0, before)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("title,date\nA,03/04/2001\n", "line 2.*2001-03-04 or 2001-04-03.*day-first"),
        ("title,artist\n潮の満ち引き,山田\n".encode("shift_jis"), "line 2.*--encoding"),
        ("title,artist\n Прилив,Иванова\n".encode("cp1251"), "--encoding"),
        ("title,artist\nCafé,Zoë\n".encode("mac_roman"), "--encoding"),
        ('title,artist\n"A,b\nC,"d e"\nF,g\n', "line 2: a quotation mark"),
        ("colour,size\nred,3\n", "no column of titles"),
        ("title,artist\n", "no rows"),
        ("id,artist\n1,b\n", "has no title"),
        ('[{"title": "A"', "not valid JSON"),
        ("[" * 100_000, "nested"),
        (gzip.compress(as_csv().encode())[:-20], "cut short"),
        (bytes(range(256)), "not a text file"),
        ("", "empty"),
        ("---\nsiegfried: 1\n---\nfilename: " + "[" * 50_000, "nested|broken"),
    ],
    ids=lambda value: ascii(value)[:20],
)
def test_a_bad_file_is_refused_with_its_cause(home, run, content, cause):
    with pytest.raises(InputError, match=cause):
        run(content)
    assert count_works(home) == 0


def test_a_mapping_file_names_columns_dates_and_encoding(home, run):
    mapping = (
        "Columns: {Název: Title, Autor: artist, Kdy: date}\ndates: Day First\nencoding: cp1250"
    )
    run("Název;Autor;Kdy\nPříliv;Dvořák;03.04.2001\n".encode("cp1250"), mapping)
    work = view(home, "priliv")
    assert (work["title"], work["artist"], work["date"]) == ("Příliv", "Dvořák", "2001-04-03")


def test_every_skipped_row_is_reported_and_an_unreadable_embargo_publishes_nothing(home, run):
    report = run("title,url,embargo\nA,nowhere,\n,http://a.test/,\nB,,soon\nC,,,x\nD,,2999\n")
    assert [skip.where for skip in report.skipped] == ["line 4", "line 5", "line 3"]
    assert report.works == 2
    assert "line 2: its live url was left out" in report.warnings[0]
    assert not gateway_json(home.path, "rights", "explain", "d")["allowed"]


def test_a_dry_run_and_a_failure_change_nothing(home, run, monkeypatch):
    before = generation(home)
    assert run(SAVED["utf-8"], dry_run=True).added == 2

    def fail(*_):
        raise OSError("the disk is full")

    monkeypatch.setattr(editing, "rescore_works", fail)
    with pytest.raises(OSError, match="full"):
        run(SAVED["utf-8"])
    assert (count_works(home), generation(home)) == (0, before)


def test_the_catalogues_values_stand_unless_overwritten(home, run):
    add_work(home, "tide", {"index.html": page(PROSE)}, title="Tide", date="2001-06-19")
    row = "slug,title,year,artist\ntide,Low tide,2001,Anon\n"
    assert "keeps its title 'Tide'" in run(row).warnings[0]
    assert (stored(home, "tide").title, view(home, "tide")["artist"]) == ("Tide", "Anon")
    run(row, overwrite=True)
    assert (stored(home, "tide").title, stored(home, "tide").date) == ("Low tide", "2001-06-19")
    assert view(home, "tide")["variants"][0]["stoplight"] == "green"


def test_namesakes_stay_apart_on_every_run(home, run):
    table = "title,artist,year\nUntitled,A,1999\nUntitled,B,1999\nUntitled,A,2000\n潮,,\n"
    assert [(report.works, report.added) for report in (run(table), run(table))] == [(4, 4), (4, 0)]


def test_artbase_imports_and_zkms_list_merges_into_it(home, corpus):
    folder = corpus / "catalogue"
    first = gateway_json(home.path, "import", folder / "artbase-artworks-2022.csv")
    assert (first["works"], first["added"], first["skipped"]) == (2270, 2270, [])
    twin = import_file(home, folder / "artbase-artworks-2022.json")
    assert (twin.works, twin.added, twin.changed) == (2270, 0, 0)
    zkm = import_file(home, folder / "artbase-artworks-zkm.json")
    assert (zkm.works, zkm.added, count_works(home)) == (2329, 59, 2329)
    links = import_file(home, folder / "artbase-broken-urls-inventory.csv")
    assert (links.works, links.added) == (213, 8)

    assert stored(home, "n-p-k-18-6-12").date == "2007"
    tagged = view(home, "daedaleum-12-isles")
    assert "Flash" in [each["label"] for each in tagged["formats"]]
    lights = {each["id"].partition(".")[2]: each for each in tagged["variants"]}
    assert lights["archived.default"]["score"] < lights["archived.default-ruffle"]["score"]
    assert not any(each["available"] or each["stoplight"] == "green" for each in lights.values())
    assert "no copy" in " ".join(lights["archived.default"]["reasons"])


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("artbase-technology-vocabulary.json", "Django fixture"),
        ("wikidata-sample-dump-20150815.json.gz", "none of its 55 items is an artwork"),
        ("wikidata-wbgetentities-Q6-Q42-P31.json", "P3 = Q5"),
    ],
)
def test_corpus_files_that_hold_no_works_are_refused(home, corpus, name, cause):
    with pytest.raises(InputError, match=cause):
        import_file(home, corpus / "catalogue" / name)


def test_another_wikibase_is_read_through_its_own_map(home, run, corpus):
    content = (corpus / "catalogue" / "wikidata-wbgetentities-Q6-Q42-P31.json").read_bytes()
    mapping = "properties: {instance_of: P31, date of birth: p569}\nclasses: {person: Q5}"
    report = run(content, mapping + "\nentity url: http://www.wikidata.org/entity/")
    assert (report.works, [skip.where for skip in report.skipped]) == (0, ["Q6", "P31"])
    adams = stored(home, "douglas-adams", Kind.AGENT)
    assert (adams.date, adams.matches) == ("1952-03-11", ("http://www.wikidata.org/entity/Q42",))


def entity(number, label, **claims):
    def snak(value):
        if isinstance(value, int):
            value = {"entity-type": "item", "id": f"Q{value}"}
        return {"mainsnak": {"datavalue": {"value": value}}, "rank": "normal"}

    statements = {name: [snak(value)] for name, value in claims.items()}
    labels = {"en": {"language": "en", "value": label}}
    return {"type": "item", "id": f"Q{number}", "labels": labels, "claims": statements}


YEAR = {"time": "+1997-00-00T00:00:00Z", "precision": 9}
ENTITIES = [
    entity(10, "Tide", P3=5, P26=YEAR, P29=11, P45=13, P48="Java, sea", P49="the-tide", P9=14),
    entity(11, "The Harbour", P3=7, P43=12),
    entity(12, "Anon", P3=6),
    entity(13, "Tide (cloned copy)", P46="http://archive.test/tide/"),
    entity(14, "Ebb", P3=5),
    entity(15, "Something else"),
]
DUMP = "[\n" + ",\n".join(map(json.dumps, ENTITIES)) + "\n]\n"


@pytest.mark.parametrize(
    "content",
    [gzip.compress(DUMP.encode()), json.dumps({"entities": {e["id"]: e for e in ENTITIES}})],
    ids=["dump", "api"],
)
def test_wikibase_entities_become_linked_records(home, run, content):
    report = run(content, "properties: {derived from: P9}")
    assert (report.works, [skip.where for skip in report.skipped]) == (2, ["Q15"])
    work = stored(home, "the-tide")
    assert (work.date, work.tags, work.derived_from) == ("1997", ("Java", "sea"), ("ebb",))
    assert work.variants[0].access_url == "http://archive.test/tide/"
    assert stored(home, work.credits[0].agent, Kind.AGENT).type == "collective"
    assert stored(home, "anon", Kind.AGENT).member_of == ("the-harbour",)
    before = generation(home)
    run(content)
    assert generation(home) == before
    with pytest.raises(InputError, match="closing bracket"):
        run(DUMP[:-2])


def test_wikibase_texts_keep_their_kinds(home, run):
    kinds = {"summary": 4985, "description": 9759, "statement": 11838}
    works = [entity(n, kind, P3=5, P123=n + 10) for n, kind in enumerate(kinds, 20)]
    texts = [entity(n, "A text", P3=item) for n, item in enumerate(kinds.values(), 30)]
    run(json.dumps({"entities": {each["id"]: each for each in works + texts}}))
    assert [stored(home, kind).related[0].type for kind in kinds] == list(kinds)


def composition(home, slug):
    return {each["puid"]: each["files"] for each in view(home, slug)["formats"]}


def test_the_corpus_reports_agree_in_each_of_their_forms(home, corpus):
    found = {}
    for path in (corpus / "reports").iterdir():
        assert import_file(home, path, ImportOptions(work="w")).works == 1
        found[path.name] = composition(home, "w")
    assert found["ipres-sf.yaml"] == found["ipres-sf.json"] == found["ipres-sf.csv"]
    assert found["ipres-droid-gui-s.csv"] == found["ipres-droid-gui-m.csv"]
    assert {sum(files.values()) for name, files in found.items() if "ipres" in name} == {2190}
    assert not any("/" in key and "fmt/" not in key for files in found.values() for key in files)
    assert "green" not in {each["stoplight"] for each in view(home, "w")["variants"]}


REPORTS = [
    '{"siegfried":"1.4","files":[{"filename":"C:\\new\\a.gif","matches":[{"id":"fmt/4"}]},'
    '{"filename":"C:\\Users\\b","matches":[{"id":"image/gif"},{"id":"UNKNOWN"}]}]}',
    "filename;filesize;namespace;id;format;namespace;id;format\r\n"
    "C:\\a.gif;1;tika;image/gif;GIF;pronom;fmt/4;GIF\r\nC:/a.gif;1;;;;pronom;fmt/3;GIF\r\n"
    "C:\\b;1;tika;UNKNOWN;;pronom;UNKNOWN;\r\n",
    "DROID 6 No Profile mode\r\nC:\\a, 1.gif,fmt/4\r\nC:\\b,Unknown\r\n",
    "---\nsiegfried: 1\n---\nfilename: 'C:\\a.gif'\nmatches:\n  - id: fmt/4\n    format: GIF\n"
    "---\nfilename: 'C:\\b'\nmatches:\n  - id: UNKNOWN\n    format:\n",
]


@pytest.mark.parametrize("content", REPORTS, ids=["json", "csv", "droid", "yaml"])
def test_reports_from_windows(home, run, content):
    run(content.encode("utf-16"), work="W")
    assert composition(home, "w") == {"fmt/4": 1, "UNKNOWN": 1}


def test_a_works_own_files_stand_above_a_report_and_above_tags(home, run):
    run("slug,title,tags\nw,W,Flash\n")
    run(REPORTS[2], work="w")
    run("slug,tags\nw,Java\n")
    assert set(composition(home, "w")) == {"fmt/4", "UNKNOWN"}
    add_work(home, "w", {"index.html": page(PROSE)})
    assert (view(home, "w")["title"], view(home, "w")["variants"][0]["stoplight"]) == ("W", "green")
    with pytest.raises(InputError, match="has artifacts"):
        run(REPORTS[2], work="w")


def test_a_damaged_file_is_imported_or_refused_and_never_crashes(run):
    dice, refused = random.Random(6), 0
    samples = [*(SAVED[name] for name in ("utf-8", "sparql")), *map(str.encode, [DUMP, *REPORTS])]
    pieces = [b'"', b",", b"\n", b"{}", b"[]", b"null", b"1", b"\xff", b"\\ud800", b":", b""]
    for _ in range(400):
        data = bytearray(dice.choice(samples))
        for _ in range(dice.randint(1, 3)):
            at = dice.randrange(len(data))
            data[at : at + dice.choice((0, 1, 6))] = dice.choice(pieces)
        with contextlib.suppress(InputError):
            refused += 1
            run(bytes(data), dry_run=True)
            refused -= 1
    assert 40 < refused < 360


def test_the_command_exits_with_2_for_bad_input(home, tmp_path):
    done = gateway(home.path, "import", tmp_path / "absent.csv", check=False)
    assert (done.returncode, "Check the path" in done.stderr) == (2, True)


def test_reidentifying_gives_a_bare_record_no_copy(home, run):
    run("slug,title,tags\nw,W,Flash\n")
    gateway(home.path, "reidentify")
    with contextlib.suppress(InputError):
        ingest(home, [], "w")
    assert (view(home, "w")["held"], view(home, "w")["estimate"]) == (False, "tags")


def test_a_bare_record_is_neither_rehearsed_nor_on_the_worklist(home, run):
    run("slug,title,tags\nw,W,Flash\n")
    assert "holds no copy" in gateway(home.path, "rehearse", "w", check=False).stderr
    assert gateway_json(home.path, "worklist") == []
