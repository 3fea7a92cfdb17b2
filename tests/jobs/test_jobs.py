"""Probe runs, rehearsals and their queue, on real machines."""

import contextlib
import json
import re
import signal

import pytest
from PIL import Image

from gateway.catalogue.machine_spec import read_machine_file
from gateway.jobs import queue as jobs
from gateway.jobs.probes import specimens_for
from gateway.machines.recorded import recorded_path
from gateway.probing.specimens import load_specimens
from gateway.startup.opening import open_home
from gateway.support.shipped_files import shipped_folder
from tests.helpers.common import Server, gateway, gateway_json, wait_for
from tests.helpers.works import PROSE, add_work, light, page, picture, specimen, teach, variant


def test_probe_reports_verdicts_with_evidence_and_fails_on_a_regression(home, guests):
    teach(home, "dillo")
    done = gateway(home.path, "probe", "dillo", "--only", "fmt/11,fmt/116", "--json", check=False)
    report = json.loads(done.stdout)
    assert {each["puid"]: each["verdict"] for each in report["results"]} == {
        "fmt/11": "supported",
        "fmt/116": "unsupported",
    }
    assert Image.open(report["results"][0]["evidence"]).size == (1024, 768)
    assert (done.returncode, report["machine"], report["regressions"] > 0) == (1, "dillo", True)


def test_a_machine_that_claims_everything_and_draws_nothing_gets_nothing(home, guests, tmp_path):
    claims = sorted({each.need for each in load_specimens()})
    (tmp_path / "m.yaml").write_text(
        f"id: liar\nname: Liar\nruntime: sandbox\ncommand: [true]\nclaims: {claims}"
    )
    gateway(home.path, "machine", "add", tmp_path / "m.yaml")
    add_work(home, "w", {"index.html": page(PROSE)})
    done = gateway(home.path, "probe", "liar", "--json", check=False)
    assert {each["verdict"] for each in json.loads(done.stdout)["results"]} == {"inconclusive"}
    shown = variant(home, "w.emulated.liar")
    assert (done.returncode, shown["stoplight"], shown["formats"][0]["supported"]) == (
        1,
        "none",
        None,
    )


@pytest.mark.parametrize(
    "machine_id", [path.stem for path in (shipped_folder("machines") / "recorded").iterdir()]
)
def test_the_recorded_results_are_of_todays_specimens(machine_id):
    spec = read_machine_file(shipped_folder("machines") / f"{machine_id}.yaml")
    recorded = {
        tuple(row[:2]) for row in json.loads(recorded_path(machine_id).read_text())["observations"]
    }
    current = {(each.id, each.version) for each in specimens_for(spec, load_specimens())}
    assert current <= recorded, "Run `make record`."


def test_a_new_home_has_lights_for_todays_browsers_before_any_probe(tmp_path):
    with open_home(tmp_path / "home") as home:
        add_work(home, "png", {"index.html": page('<img src="a">'), "a": picture()})
        add_work(home, "tiff", {"index.html": page('<img src="a">'), "a": picture("TIFF")})
        assert [light(home, f"{slug}.archived.default") for slug in ("png", "tiff")] == [
            "green",
            "red",
        ]


def test_a_works_own_files_overrule_the_specimens(home, guests):
    teach(home, "firefox-esr")
    body = '<video src="a.mov" width=320 height=200></video>'
    body += '<img src="lo1.png" width=20 height=20>'
    add_work(home, "w", {"index.html": page(body), "a.mov": specimen("quicktime-cinepak")})
    assert light(home, "w.emulated.firefox-esr") != "red"
    [report] = gateway_json(home.path, "rehearse", "w", "--machine", "firefox-esr")
    assert [each["verdict"] for each in report["files"]] == ["unsupported"]
    assert report["missed"] == ["http://w.example/lo1.png"]
    shown = variant(home, "w.emulated.firefox-esr")
    assert shown["stoplight"] == "red"
    assert "Never captured: lo1.png." in shown["details"]


def test_a_blank_rehearsal_takes_the_green_away(home, guests):
    teach(home, "dillo")
    add_work(home, "w", {"index.html": page("")})
    gateway(home.path, "rehearse", "w", "--machine", "dillo")
    assert "stayed blank" in variant(home, "w.emulated.dillo")["reasons"][0]
    add_work(home, "w", {"notes.txt": "Adding a file mends nothing."})
    assert light(home, "w.emulated.dillo") == "yellow"


def test_an_archived_variant_is_rehearsed_through_replay(home, guests):
    script = (
        '<script>new Image().src = "t" + 1 + ".png"; new Image().src = "u" + 2 + ".png"</script>'
    )
    add_work(home, "w", {"index.html": page(PROSE + script), "t1.png": picture()})
    [report] = gateway_json(home.path, "rehearse", "w", "--machine", "default", "--quick")
    assert (report["blank"], report["missed"]) == (False, ["http://w.example/u2.png"])
    [png] = [
        each for each in variant(home, "w.archived.default")["formats"] if each["puid"] == "fmt/11"
    ]
    assert (png["relevance"], png["why"]) == (2, "the work loaded it when we opened it")


def test_the_queue_gives_way_to_visitors_and_outlives_a_crash(home, guests):
    add_work(home, "w", {"index.html": page(PROSE)})
    token = {"Authorization": f"Bearer {gateway_json(home.path, 'token', 'add', 'robot')['token']}"}
    with Server(home.path) as server:
        visit = server.request("POST", "/api/sessions", {"variant": "w.emulated.dillo"})
        [job] = jobs.queue_probes(home, "dillo", needs=["fmt/96"])

        def shown():
            return server.get(f"/api/jobs/{job['id']}", **token).json

        wait_for(
            lambda: (
                server.get(f"/api/sessions/{visit.json['id']}", Cookie=visit.cookie)
                and shown()["result"].get("waiting_for_visitors")
            )
        )
        server.process.send_signal(signal.SIGKILL)
    with Server(home.path) as server:
        wait_for(lambda: shown()["state"] == "done")
        assert shown()["result"]["results"][0]["verdict"] == "supported"
        assert light(home, "w.emulated.dillo") == "green"

        link = re.search(r'href="([^"]*/machines/dillo/html)"', server.get("/machines").text)[1]
        picture_url = re.search(r'<img src="([^"]*)"', server.get(link).text)[1]
        assert server.get(picture_url).body.startswith(b"\x89PNG")

        assert server.request("POST", "/api/probes", {"machine": "dillo"}).status == 401
        assert server.request("POST", "/api/probes", {"machine": "nope"}, token).status == 404
        queued = server.request("POST", "/api/rehearsals", {"work": "w"}, token)
        assert queued.status == 202
        shot = wait_for(
            lambda: next(
                (
                    each["rehearsal"]
                    for each in server.get("/api/works/w").json["variants"]
                    if each["rehearsal"]
                ),
                None,
            )
        )
        assert server.get(shot["screenshot_url"]).body.startswith(b"\x89PNG")
        wait_for(lambda: "/screenshot?v=" in server.get("/works/w").text)


def test_the_schedule_queues_what_is_missing(copy_home, guests):
    with contextlib.closing(copy_home("probes: {every_minutes: 0.005}")) as home, Server(home.path):

        def queued():
            with home.store.reading() as db:
                return {
                    name
                    for name in ("dillo", "webkit-2016")
                    if jobs.latest_job(db, jobs.JobKind.PROBE, name)
                }

        assert wait_for(queued) == {"dillo"}
