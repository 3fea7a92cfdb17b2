import contextlib
import io
import zipfile

import pytest
from axe_playwright_python.async_playwright import Axe
from playwright.async_api import expect

from gateway.catalogue.records import AgentRecord, CollectionRecord, Kind, WorkRecord
from gateway.support.errors import InputError, NotFoundError
from gateway.web.app import create_app
from tests.helpers.catalogue import Staff, amend, save, stored
from tests.helpers.common import Server
from tests.helpers.works import PROSE, add_work, page, picture, view

HOSTILE = '"><script>alert(1)</script>'
COMMON = {
    "description": f"{HOSTILE}\nA second line.",
    "notes": [{"value": HOSTILE, "label": "Note"}, {"value": "Private", "internal": True}],
    "identifiers": [{"value": "2549", "scheme": "artbase"}],
    "matches": ["http://www.wikidata.org/entity/Q1"],
}
DESCRIBED = {
    **COMMON,
    "date": "c. 1998",
    "titles": [{"value": "Marée", "type": "translated", "language": "fre"}],
    "dates": [{"value": "19 June 2001", "type": "accession"}],
    "languages": ["eng"],
    "credits": [
        {"agent": "harbour"},
        {"agent": "anon-2", "role": "conservator", "on_behalf_of": "museum"},
    ],
    "subjects": [{"value": HOSTILE}],
    "related": [{"url": "http://essay.test/", "description": HOSTILE}],
    "rights": [{"basis": "license", "name": "CC BY 4.0", "agent": "anon"}],
}


@pytest.fixture(scope="module")
def home(copy_home):
    with contextlib.closing(copy_home("web: {upload_mb: 1}\nprobes: {every_minutes: 0}")) as home:
        add_work(
            home, "tide", {"index.html": page(PROSE + '<img src="a.png">'), "a.png": picture()}
        )
        anon = {"name": "Anon", "member_of": ["harbour"], "founder_of": ["museum"], "date": "1960"}
        accounts = [{"site": "Forum", "name": "museum", "url": "http://forum.test/"}]
        save(
            home,
            AgentRecord(slug="anon", **anon, **COMMON),
            AgentRecord(slug="anon-2", name="Anon"),
            AgentRecord(slug="harbour", name=f"Harbour {HOSTILE}", type="collective"),
            AgentRecord(slug="museum", name="Museum", type="institution", accounts=accounts),
            CollectionRecord(slug="sea", title=f"Sea {HOSTILE}", **DESCRIBED),
            CollectionRecord(slug="shore", title="Shore", parent="sea", type="provenance part"),
            WorkRecord(slug="ebb", title=HOSTILE, tags=["Flash"], live_url="http://ebb.test/"),
        )
        variants = [
            {
                "label": "Artist's site",
                "access_url": "http://tide.test/",
                "start": "1998",
                "end": "2004",
            },
            {"label": "Clone", "derived_from": "Artist's site", "generated_by": "Cloning"}
            | {"associated_with": "museum", "offered_as": "tide.archived.default"},
        ]
        amend(
            home,
            "tide",
            **DESCRIBED,
            title="Tide",
            repository="museum",
            derived_from=["ebb"],
            collections=["shore"],
            tags=["sea", HOSTILE],
            variants=variants,
            components=[{"label": "Site"}, {"label": "Sound", "part_of": "Site"}],
            files=[{"artifact": view(home, "tide")["artifacts"][0]["name"], "component": "Site"}],
        )
        yield home


@pytest.fixture(scope="module")
def server(home):
    with Server(home.path) as server:
        yield server


@pytest.fixture(scope="module")
def staff(server, home):
    return Staff(server, home)


def slugs(answer):
    return [work["slug"] for work in answer.json["works"]]


def test_every_link_has_its_inverse(server):
    assert server.get("/api/agents/harbour").json["inverse"] == {"members": ["anon"]}
    museum = server.get("/api/agents/museum").json
    assert museum["inverse"] == {"founded_by": ["anon"]}
    assert museum["roles"] == {"tide": ["associated with", "on behalf of", "repository"]}
    assert server.get("/api/works/ebb/provenance").json["inverse"] == {"derivatives": ["tide"]}
    assert server.get("/api/collections/sea").json["inverse"] == {"parts": ["shore"]}
    assert slugs(server.get("/api/collections/sea")) == ["tide"]


def test_provenance_has_files_and_events_but_no_staff_names(server, home):
    provenance = server.get("/api/works/tide/provenance").json
    assert provenance["files"][0]["sha256"] == view(home, "tide")["artifacts"][0]["sha256"]
    events = [event["type"] for event in provenance["events"]]
    assert events[:3] == ["creation", "ingestion", "metadata modification"]
    assert [note["value"] for note in provenance["notes"]] == [HOSTILE]
    assert "19 June 2001" in server.get("/works/tide/provenance").text


@pytest.mark.parametrize(
    ("query", "found"),
    [
        ("q=maree", ["tide"]),
        ("q=flash", ["ebb"]),
        ("letter=T", ["tide"]),
        ("letter=s", ["ebb"]),
        ("year=1998", ["tide"]),
        ("light=green", ["tide"]),
        ("light=none", ["ebb"]),
        ("mode=archived", ["tide"]),
        ("agent=anon", []),
        ("q=%00%25", []),
    ],
)
def test_search(server, query, found):
    assert [s for s in slugs(server.get(f"/api/works?{query}")) if s in ("tide", "ebb")] == found


@pytest.mark.parametrize(
    ("slug", "kind", "fields", "cause"),
    [
        ("sea", Kind.COLLECTION, {"parent": "shore"}, "inside itself"),
        ("tide", Kind.WORK, {"derived_from": ["tide"]}, "itself"),
        ("tide", Kind.WORK, {"collections": ["nowhere"]}, "no collection called 'nowhere'"),
    ],
)
def test_a_broken_link_is_refused(home, slug, kind, fields, cause):
    before = stored(home, slug, kind)
    with pytest.raises(InputError, match=cause):
        amend(home, slug, kind, **fields)
    assert stored(home, slug, kind) == before


def test_a_renamed_artist_is_renamed_in_each_work(home, server):
    add_work(home, "spray", {"index.html": page(PROSE)}, artist="Old name")
    amend(home, "old-name", Kind.AGENT, name="New name")
    assert server.get("/api/works?artist=new+NAME").json["works"][0]["artist"] == "New name"


def test_a_form_keeps_what_was_typed_and_two_editors_cannot_collide(home, staff):
    typed = {"title": "Foam", "date": "03/04/2001", "credits.0.agent": "Someone new"}
    refused = staff.post("/staff/new/work", typed | {"live_url": "javascript:alert(1)"})
    assert refused.status == 400
    for text in ("2001-03-04 or 2001-04-03", "Live address: ", 'value="Someone new"'):
        assert text in refused.text
    with pytest.raises(NotFoundError):
        stored(home, "someone-new", Kind.AGENT)
    assert staff.post("/staff/new/work", typed | {"date": ""}).status == 303
    assert "is taken" in staff.post("/staff/new/work", {"title": "x", "slug": "Foam"}).text

    parts = {f"components.{n}.label": label for n, label in enumerate("abc")}
    edit = {"title": "Foam", "revision": "0", **parts, "components.2.position": "1"}
    assert staff.post("/staff/edit/work/foam", edit | {"components.1.remove": "yes"}).status == 303
    assert staff.post("/staff/edit/work/foam", edit).status == 409
    assert [part.label for part in stored(home, "foam").components] == ["c", "a"]
    assert staff.post("/staff/edit/work/foam", {"revision": "1", "delete": "yes"}).status == 303
    assert staff.get("/works/foam").status == 404
    assert (
        "is named by"
        in staff.post("/staff/edit/agent/museum", {"revision": "0", "delete": ""}).text
    )


def upload(staff, slug, name, content, csrf=None):
    head = "--B\r\nContent-Disposition: form-data; name="
    body = f'{head}"csrf"\r\n\r\n{csrf or staff.csrf}\r\n{head}"files"; filename="{name}"\r\n\r\n'
    headers = {"Cookie": staff.cookie, "Content-Type": "multipart/form-data; boundary=B"}
    chunks = iter([body.encode() + content + b"\r\n--B--\r\n"])  # with no declared length
    return staff.server.request("POST", f"/staff/works/{slug}/artifacts", chunks, headers)


def test_a_bad_upload_is_refused_and_leaves_nothing(home, staff):
    assert upload(staff, "ebb", "a.html", b"<p>", csrf="forged").status == 403
    assert upload(staff, "ebb", "a.bin", bytes(1100 << 10)).status == 413
    broken = upload(staff, "ebb", "../../a.warc.gz", b"\x1f\x8b\x08nonsense")
    assert (broken.status, str(home.path) in broken.text) == (400, False)
    assert 'role="alert">a.warc.gz' in broken.text
    assert not view(home, "ebb")["artifacts"]
    assert not list(home.path.rglob("a.[wbh]*"))


async def test_staff_describe_a_work_upload_it_and_embargo_it(server, home, staff, tab):
    await staff.enter(tab)
    await tab.goto(f"{server.url}/staff/works")
    await tab.click("text=Add a work")
    await tab.get_by_label("Title", exact=True).fill("Night swim")
    await tab.fill("[name=date]", "1999-2001")
    await tab.fill("[name='credits.0.agent']", "museum")
    await tab.click("#credits button")
    await expect(tab.locator("[name='credits.1.agent']")).to_be_focused()
    await tab.keyboard.type("A newcomer\n")
    await expect(tab.get_by_role("status")).to_have_text("Saved.")

    bundle = io.BytesIO()
    with zipfile.ZipFile(bundle, "w") as site:
        site.writestr("index.html", page(PROSE))
    await tab.click("text=Artifacts and curation")
    file = {"name": "site.zip", "mimeType": "application/zip", "buffer": bundle.getvalue()}
    await tab.set_input_files("[type=file]", file)
    await tab.click("text=Upload and ingest")
    await expect(tab.locator("#artifacts")).to_contain_text("site.zip")
    work = server.get("/api/works/night-swim").json
    assert (work["artist"], work["date"]) == ("Museum, A newcomer", "1999 to 2001")
    assert work["variants"][0]["stoplight"] == "green"

    await tab.click("text=Edit the record")
    await tab.click("#rights summary")
    await tab.select_option("[name='rights.0.effect']", "restriction")
    await tab.fill("[name='rights.0.end']", "1 May 2999")
    await tab.click("#save")
    await expect(tab.locator("main")).to_contain_text("Hidden from visitors until 1 May 2999")
    await expect(tab.locator("#events")).to_contain_text("Ingestion by ada")
    assert server.get("/works/night-swim").status == 404

    # Saving a form as it was opened loses nothing, in any field.
    for kind, slug in ((Kind.WORK, "tide"), (Kind.AGENT, "anon"), (Kind.COLLECTION, "sea")):
        before = stored(home, slug, kind)
        await tab.goto(f"{server.url}/staff/edit/{kind}/{slug}")
        await tab.click("#save")
        await expect(tab.get_by_role("status")).to_have_text("Saved.")
        assert stored(home, slug, kind) == before


UNREACHED = """() => [...document.querySelectorAll("a, button, input, select, textarea, summary")]
    .filter((each) => each.checkVisibility())
    .filter((each) => !each.matches(":disabled, [aria-hidden], #typing, [data-reached]"))
    .map((each) => each.outerHTML)"""


async def test_every_page_passes_axe_works_by_keyboard_and_keeps_text_as_text(
    server, home, staff, tab, guests
):
    await staff.enter(tab)
    await tab.add_init_script('addEventListener("focusin", (e) => (e.target.dataset.reached = 1))')
    slug_of = {"agents": "anon", "collections": "sea", "machines": "dillo"}
    slug_of["variants"] = "tide.emulated.dillo"
    paths = {"/nowhere", "/works/ebb", "/agents/harbour", "/staff/forecast?without=fmt/96"}
    for route in create_app(home).router.routes():
        path = route.resource.canonical.replace("{kind}", "work")
        name = next((slug for word, slug in slug_of.items() if f"/{word}/" in path), "tide")
        path = path.replace("{slug}", name).replace("{id}", name)
        if route.method == "GET" and "{" not in path:
            answer = staff.get(path)
            if answer.status == 200 and "text/html" in answer.headers["Content-Type"]:
                paths.add(path)
    assert len(paths) > 25
    frame = staff.get("/variants/tide.archived.default").headers["Location"]
    for url in (*(server.url + path for path in sorted(paths)), frame):
        assert "<script>alert" not in staff.get(url).text, url
        await tab.goto(url, wait_until="commit")
        if ".emulated." in url and "/staff" not in url:
            await tab.wait_for_selector("#controls:not([disabled])")
            await tab.wait_for_selector("canvas:focus")
            await tab.keyboard.press("Shift+Escape")  # the machine's screen takes the Tab key
        elif url.endswith("/works/tide") and "/staff" not in url:
            await tab.wait_for_selector("[data-checked]")
        await tab.wait_for_load_state()
        options = {"resultTypes": ["violations"], "iframes": False}
        found = (await Axe().run(tab, options=options)).response["violations"]
        serious = [each for each in found if each["impact"] in ("serious", "critical")]
        assert not [(each["id"], each["nodes"][0]["html"]) for each in serious], url
        for _ in range(min(len(await tab.evaluate(UNREACHED)) + 15, 60)):
            await tab.keyboard.press("Tab")
        left = await tab.evaluate(UNREACHED)
        reached = await tab.locator("[data-reached]").count()
        assert not left or reached >= 55, url
