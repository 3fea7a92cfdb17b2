import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import select, text

from gateway.catalogue.capabilities import Verdict
from gateway.catalogue.dates import iso_date
from gateway.catalogue.machine_spec import MachineSpec, read_machine_file
from gateway.catalogue.machines import MachineState, get_machine
from gateway.home import Home
from gateway.jobs.probes import keep_outcome
from gateway.machines.registering import register, set_state
from gateway.probing.outcomes import failed_run
from gateway.probing.specimens import load_specimens
from gateway.settings import read_settings
from gateway.startup.opening import open_home
from gateway.store.tables import Base, VariantRow
from gateway.support.errors import GatewayError, InputError
from tests.helpers.works import PROSE, add_work, light, page, picture, teach, variant, view

SMALLEST = 'id: mine\nname: Café browser\nruntime: sandbox\ncommand: [dillo, "{url}"]\n'
WORK = {"index.html": page(PROSE + '<img src="a.png">'), "a.png": picture()}


def mine(**keys):
    return MachineSpec(
        **{"id": "mine", "name": "Mine", "runtime": "sandbox", "command": ["dillo"], **keys}
    )


def test_the_migrations_give_the_tables_that_the_code_expects(home):
    with home.store.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), Base.metadata) == []


def test_a_home_from_a_newer_gateway_is_refused(home):
    with home.store.writing() as db:
        db.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(GatewayError, match="newer gateway"):
        Home(home.path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_a_machine_file_reads_the_same_however_it_was_saved(tmp_path, encoding):
    text = (
        SMALLEST.replace("runtime: s", "Runtime: S")
        + "claims: [FMT/4]\nsoftware: [{name: x, version: 3.10}]"
    )
    (tmp_path / "m.yaml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    spec = read_machine_file(tmp_path / "m.yaml")
    assert (spec.name, spec.claims, spec.software[0].version) == ("Café browser", ["fmt/4"], "3.10")


LAUGHS = "a: &a [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"{name}: &{name} [{', '.join([f'*{before}'] * 9)}]\n"
    for before, name in zip("abcdefgh", "bcdefghi", strict=True)
)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (SMALLEST.encode("cp1252"), "line 2 is not UTF-8"),
        (SMALLEST + "comand: x", "comand: is not a known key"),
        (SMALLEST + "claims: [gif]", "claims.0: 'gif' is neither a PUID"),
        (SMALLEST + "name: Twice", "line 5: the key 'name' is given twice"),
        (SMALLEST.replace('"', ""), "put quotes around"),
        (SMALLEST + "files: {/etc/../x: y}", "under /etc/"),
        ("- a list", "key: value"),
        (LAUGHS, "counting aliases"),
    ],
    ids=range(8),
)
def test_a_bad_machine_file_is_refused_with_its_cause(tmp_path, content, cause):
    (tmp_path / "m.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(InputError, match=cause) as refusal:
        read_machine_file(tmp_path / "m.yaml")
    assert "m.yaml" in str(refusal.value)


@pytest.mark.parametrize(
    "domain", ["", "replay_domain: example.org", "replay_domain: r.art.example.org"]
)
def test_replay_must_be_on_another_domain(tmp_path, domain):
    (tmp_path / "config.yaml").write_text(f"public_url: https://art.example.org\n{domain}")
    with pytest.raises(InputError, match="replay_domain"):
        read_settings(tmp_path / "config.yaml")


def test_a_claim_is_a_caveat_until_observation_replaces_it(home):
    add_work(home, "w", WORK)
    register(home, mine())
    assert light(home, "w.emulated.mine") == "none"
    register(home, mine(claims=["fmt/96", "fmt/11"]))
    assert light(home, "w.emulated.mine") == "yellow"
    teach(home, "mine", {"fmt/11"})
    assert "Does not work here: PNG pictures." in variant(home, "w.emulated.mine")["reasons"]


def fail_a_run(home, machine_id):
    with home.store.reading() as db:
        machine = get_machine(db, machine_id)
    keep_outcome(home, machine, failed_run(load_specimens(), "A control failed."))


def test_an_invalid_run_leaves_earlier_results_standing_but_voids_bare_claims(home):
    add_work(home, "w", WORK)
    register(home, mine(claims=["fmt/96", "fmt/11"]))
    for machine_id in ("mine", "webkit-2016"):
        fail_a_run(home, machine_id)
    assert light(home, "w.emulated.webkit-2016") == "green"
    assert not any(each["supported"] for each in variant(home, "w.emulated.mine")["formats"])


def test_results_go_stale_when_the_machine_changes_but_not_when_it_is_renamed(home):
    add_work(home, "w", WORK)
    register(home, mine())
    teach(home, "mine")
    register(home, mine(name="Renamed"))
    assert light(home, "w.emulated.mine") == "green"
    register(home, mine(command=["dillo", "-f"]))
    assert light(home, "w.emulated.mine") == "yellow"
    with pytest.raises(InputError, match="no good probe"):
        set_state(home, "mine", MachineState.PUBLISHED)


def test_results_go_stale_when_their_specimen_changes(home):
    add_work(home, "w", WORK)
    with home.store.writing() as db:
        db.execute(text("UPDATE observations SET version = 'old' WHERE need = 'fmt/11'"))
        db.execute(text("UPDATE state SET value = 'old' WHERE key = 'rules'"))
    with open_home(home.path) as reopened:
        assert "has changed since: PNG" in variant(reopened, "w.emulated.webkit-2016")["reasons"][0]


def test_a_change_of_policy_rescores(home):
    add_work(home, "w", {"index.html": page(PROSE + '<embed src="x">'), "x": bytes(range(256))})
    assert light(home, "w.archived.default") == "yellow"
    (home.path / "config.yaml").write_text("score: {unknown: supported}")
    with open_home(home.path) as reopened:
        assert light(reopened, "w.archived.default") == "green"


def test_a_probe_rescores_only_what_it_touches_and_reports_regressions(home):
    add_work(home, "with", WORK)
    add_work(home, "without", {"index.html": page(PROSE)})

    def times():
        with home.store.reading() as db:
            return {row.id: row.scored_at for row in db.scalars(select(VariantRow))}

    before = times()
    report = teach(
        home,
        "webkit-2016",
        verdict_of=lambda s, way: s.need == "fmt/11" and way == "img" and Verdict.UNSUPPORTED,
    )
    assert {name for name, time in times().items() if time != before[name]} == {
        "with.emulated.webkit-2016"
    }
    assert report["regressions"] == 1
    assert report["changes"][0]["specimen"] == "png-1.0"


def test_a_related_format_is_marked_as_inferred(home):
    pdf = b"%PDF-1.3\n1 0 obj\n<<>>\nendobj\n%%EOF\n"
    add_work(home, "w", {"index.html": page(PROSE + '<a href="a.pdf">x</a>'), "a.pdf": pdf})
    bases = {each["puid"]: each["basis"] for each in variant(home, "w.archived.default")["formats"]}
    assert bases == {"fmt/96": "observed", "fmt/17": "inferred"}


def test_among_equals_the_visitors_browser_comes_first_and_then_the_nearest_in_time(home, guests):
    teach(home, "dillo")
    add_work(home, "undated", WORK)
    add_work(home, "dated", WORK, date="c. 1997")
    assert view(home, "undated")["variants"][0]["mode"] == "archived"
    first, second = view(home, "dated")["variants"][:2]
    assert (first["machine"], second["machine"], second["stoplight"]) == (
        *("default", "dillo", "green"),
    )
    assert "18 years newer than the work" in second["reasons"][-1]


@pytest.mark.parametrize(
    "typed", ["2015/6/30", "30.06.2015", "6/30/2015", "30 Jun 2015", "June 30, 2015"]
)
def test_a_release_date_is_understood_however_it_is_spelt(typed):
    assert iso_date(typed) == "2015-06-30"


@pytest.mark.parametrize(
    ("typed", "cause"), [("01/02/2015", "could be"), ("2015-02-30", "YYYY"), ("soon", "YYYY")]
)
def test_an_ambiguous_or_impossible_date_is_refused(typed, cause):
    with pytest.raises(ValueError, match=cause):
        iso_date(typed)
