"""Conservators' rules, and an operator's own player."""

import hashlib
import io
import json
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest
from PIL import Image

from gateway.catalogue.machine_spec import read_machine_file
from gateway.catalogue.works import get_work
from gateway.exports.selection import Selection
from gateway.exports.writers import write_works
from gateway.links import Links
from gateway.machines.registering import refresh
from gateway.players.contract import read_player
from gateway.players.loading import players_for
from gateway.players.pages import restored_page
from gateway.players.restoring import restored
from gateway.replay.bodies import whole
from gateway.replay.library import Library
from gateway.replay.proxy import ProxyRequest
from gateway.support.confinement import SOURCE, Limits, ToolError, can_confine, read_confined
from gateway.support.errors import InputError
from gateway.support.shipped_files import shipped_folder
from gateway.views.records import provenance_view
from tests.exports.content_models import PREMIS, violations
from tests.helpers.catalogue import amend
from tests.helpers.common import require
from tests.helpers.works import PROSE, add_work, page, picture, specimen, view, write_tree

LINKS = Links("http://gateway.test", "localhost")
SCAN = picture("TIFF", "blue")


@pytest.fixture
def ask(home):
    require(shutil.which("ffmpeg"), "ffmpeg is not installed.")
    files = {"index.html": page('<img src="scan.tif">'), "scan.tif": SCAN, "cut.tif": SCAN[:9]}
    add_work(home, "scan", files)
    answer = restored(Library(home), "scan", "ruffle")
    return lambda path, accept="*/*": answer(
        ProxyRequest("GET", f"http://scan.example/{path}", {"accept": accept})
    )


def converted_files(home):
    with home.store.reading() as db:
        return provenance_view(db, get_work(db, "scan"), LINKS)["converted_files"]


async def test_a_derivative_is_recorded_kept_and_rebuilt(home, ask):
    png = await whole((await ask("scan.tif", "image/*")).body)
    assert Image.open(io.BytesIO(png)).getpixel((5, 5)) == (0, 0, 255)
    assert await whole((await ask("scan.tif")).body) == SCAN
    (made,) = converted_files(home)
    digests = [hashlib.sha256(each).hexdigest() for each in (SCAN, png)]
    assert [made["source_sha256"], made["sha256"], made["tool"]] == [*digests, "ffmpeg"]
    assert made["version"][0].isdigit()

    (kept,) = home.path.glob("access/scan/*/derivatives/*")
    written = kept.stat().st_mtime_ns
    await ask("scan.tif", "image/*")
    assert kept.stat().st_mtime_ns == written
    shutil.rmtree(kept.parent)
    assert await whole((await ask("scan.tif", "image/*")).body) == png
    assert converted_files(home) == [made]

    with home.store.reading() as db:
        root = ElementTree.fromstring(
            "".join(write_works("premis", Selection(db, LINKS, "S", None)))
        )
    assert not list(violations(root, PREMIS))
    objects = {each.findtext(".//{*}messageDigest"): each for each in root.iterfind("{*}object")}
    source, derivative = (objects[digest] for digest in digests)
    assert derivative.findtext(".//{*}creatingApplicationVersion") == made["version"]
    assert derivative.findtext(".//{*}relatedObjectIdentifierValue") == source.findtext(
        ".//{*}objectIdentifierValue"
    )
    assert "migration" in [each.text for each in root.iterfind(".//{*}eventType")]


@pytest.mark.parametrize("action", ["migrate", "modify"])
async def test_rights_that_forbid_it_stop_even_a_kept_derivative(home, ask, action):
    assert (await ask("scan.tif?_gateway=picture")).status == 200
    amend(home, "scan", rights=[{"effect": "restriction", "action": action}])
    answer = restored(Library(home), "scan", "ruffle")
    refused = await answer(ProxyRequest("GET", "http://scan.example/scan.tif?_gateway=picture"))
    assert refused.status == 422 and action.encode() in refused.body


async def test_a_damaged_file_leaves_a_reason_and_no_record(home, ask):
    refused = await ask("cut.tif?_gateway=picture")
    assert refused.status == 422 and refused.body.startswith(b"ffmpeg ")
    assert converted_files(home) == []
    assert (await ask("_gateway/players/midi/..%2F..%2Fcontract.py")).status == 404


@pytest.mark.parametrize(
    ("script", "told"),
    [
        ("sleep 60", "limit of 1 s"),
        ("head -c 3000000 /dev/zero", "limit of 1 MB"),
        ("cat {neighbour}", "No such file"),
        ("touch /made", "Read-only"),
    ],
)
def test_a_converter_is_confined(tmp_path, script, told):
    require(can_confine(), "Bubblewrap does not run here.")
    write_tree(tmp_path, {"source": "given", "neighbour": "private"})
    assert read_confined(["cat", SOURCE], tmp_path / "source", Limits(30, 1)) == b"given"
    command = ["sh", "-c", script.format(neighbour=tmp_path / "neighbour")]
    with pytest.raises(ToolError, match=told):
        read_confined(command, tmp_path / "source", Limits(1 if "sleep" in script else 30, 1))


async def test_an_operators_folder_adds_a_player_and_a_variant(home):
    manifest = """
        name: Shouter
        plays: [fmt/18]
        signatures: ['%PDF']
        recipes: {loud: {command: [tr, a-z, A-Z], media_type: text/plain}}"""
    write_tree(home.players, {"shout/player.yaml": manifest, "shout/page.js": "// shouts"})
    write_tree(home.players, {"broken/player.yaml": "plays: 3", "broken/page.js": ""})
    players_for.cache_clear()
    pdf = specimen("pdf-1.4")
    add_work(home, "paper", {"index.html": page('<embed src="a.pdf">'), "a.pdf": pdf})
    refresh(home)
    restored_variant = next(v for v in view(home, "paper")["variants"] if v["player"])
    assert restored_variant["stand_ins"] == ["Shouter"]

    answer = restored(Library(home), "paper", "ruffle")
    about, loud, script = [
        await whole((await answer(ProxyRequest("GET", f"http://paper.example/{path}"))).body)
        for path in ("a.pdf?_gateway=about", "a.pdf?_gateway=loud", "_gateway/players/ruffle.js")
    ]
    assert json.loads(about)["player"] == "shout" and b"// shouts" in script
    assert loud == pdf.upper()
    with pytest.raises(InputError, match=r"(?s)broken/player\.yaml.*plays"):
        read_player(home.players / "broken")


@pytest.mark.parametrize(
    ("body", "offered"),
    [
        ("", set()),
        ("<blink>!</blink>", {"ruffle"}),
        ('<img dynsrc="tune.mid">', {"ruffle"}),
        ("<script>art = '#define a_width 8' + 'char a_bits[] = '</script>", {"ruffle"}),
        ("<layer>a</layer>", {"netscape"}),
        ("<script>document.box.visibility = 'show'</script>", {"netscape"}),
        ("<script>document.getElementById('a').style.pixelLeft += 2</script>", {"explorer"}),
        ("<script>o = document.all || document.layers</script>", {"netscape", "explorer"}),
        ("<script>o = document.all || document.getElementById('a')</script>", set()),
        ("<script>document.getElementById('a').style.left = 5</script>", {"explorer"}),
        ("<script>document.getElementById('a').style.left = 5 + 'px'</script>", set()),
    ],
)
def test_a_work_is_offered_only_the_restorations_that_it_needs(home, body, offered):
    files = {"index.html": "<!DOCTYPE html>" + page(PROSE + body), "tune.mid": specimen("midi")}
    add_work(home, "old", files if "dynsrc" in body else {"index.html": files["index.html"]})
    own = [each for each in view(home, "old")["variants"] if each["mode"] == "archived"]
    assert {each["player"] for each in own} - {None} == offered


def test_machines_name_only_players_that_they_have():
    for path in Path(shipped_folder("machines")).glob("*.yaml"):
        if (spec := read_machine_file(path)).player:
            has = {p.manifest.name: set(p.manifest.plays) for p in players_for(spec.player).members}
            assert all(set(needs) <= has[name] for name, needs in spec.substitutes.items()), path


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8-sig", "utf-16"])
def test_a_page_gains_one_tag_and_keeps_its_doctype_first(encoding):
    source = "<!-- é -->\n<!DOCTYPE html><LAYER top=1>é</layer>"
    made = restored_page(source.encode(encoding), "text/html", "ruffle", players_for("ruffle"))
    tag = '<script src="/_gateway/players/ruffle.js"></script>'
    assert made.decode(encoding) == source.replace("html>", f"html>{tag}")
