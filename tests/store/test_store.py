"""The store's promises, on SQLite and on a real PostgreSQL."""

import contextlib
import os
import shutil
import traceback
from concurrent.futures import ThreadPoolExecutor

import pytest
from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.config import Config
from alembic.migration import MigrationContext
from sqlalchemy import select, text

from gateway.home import DATABASE_VARIABLE, BusyError, Home
from gateway.staff import accounts, throttle
from gateway.store.copying import copy_store
from gateway.store.database import MIGRATIONS, Store, read_state, write_state
from gateway.store.generations import read_generation
from gateway.store.session_tables import LoginAttemptRow
from gateway.store.tables import Base, WorkRow
from gateway.support.errors import GatewayError, InputError
from tests.helpers.common import gateway, gateway_json
from tests.helpers.postgres import PASSWORD, running_postgres
from tests.helpers.works import add_demo_work, add_work, page, view

AWKWARD = ["a\0b", "\ufdd0", "\ufdd00\0\ufdd01", "100% \\ _ '", "日本語 🌊", ""]


@pytest.fixture(scope="module")
def postgres():
    with running_postgres() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def place(request, tmp_path, postgres):
    return tmp_path / "store.sqlite3" if request.param == "sqlite" else postgres.new_database()


@pytest.fixture
def store(place):
    with contextlib.closing(Store(place)) as store:
        store.migrate()
        yield store


def contents(store):
    tables = (table for table in Base.metadata.sorted_tables if table.name != "state")
    with store.reading() as db:
        return {table.name: sorted(map(repr, db.execute(select(table)))) for table in tables}


def test_migrations_give_the_expected_tables_even_when_gateways_start_together(place):
    def start(_):
        with contextlib.closing(Store(place)) as store:
            store.migrate()

    with contextlib.closing(Store(place)) as store:
        assert store.revision() is None
        with ThreadPoolExecutor(3) as threads:
            list(threads.map(start, range(3)))
        with store.engine.connect() as connection:
            assert compare_metadata(MigrationContext.configure(connection), Base.metadata) == []
        with store.writing() as db:
            db.execute(text("UPDATE alembic_version SET version_num = '9999'"))
        with pytest.raises(GatewayError, match="newer gateway"):
            store.migrate()


def test_a_work_from_the_first_schema_outlasts_the_migrations(place):
    with contextlib.closing(Store(place)) as store:
        with store.engine.begin() as connection:
            config = Config(attributes={"connection": connection})
            config.set_main_option("script_location", str(MIGRATIONS))
            command.upgrade(config, "0001")
            connection.exec_driver_sql(
                "INSERT INTO works (slug, title, artist, date, description, profile, warnings, "
                "added_at, search_text, revision, audit, corrections, suggestions, live_check) "
                "VALUES ('tide', 'Tide', 'Ada', '', '', '{}', '[]', '2020-01-01 00:00:00', '', 0, "
                "'{}', '{}', '{}', '{}')"
            )
        store.migrate()
        with store.reading() as db:
            assert db.scalar(select(WorkRow)).record == {"credits": [{"agent": "ada"}]}


def test_writers_take_turns_and_a_reader_keeps_its_snapshot(store):
    def count(_):
        with store.writing() as db:
            write_state(db, "count", str(int(read_state(db, "count") or 0) + 1))

    with store.reading() as early:
        assert read_state(early, "count") is None
        with ThreadPoolExecutor(8) as threads:
            list(threads.map(count, range(40)))
        assert read_state(early, "count") is None
    with store.reading() as db:
        assert read_state(db, "count") == "40"


def test_a_change_is_all_or_nothing_and_only_the_catalogues_changes_count(store):
    def generation():
        with store.reading() as db:
            return read_generation(db)

    before = generation()
    with contextlib.suppress(KeyError), store.writing() as db:
        db.add(WorkRow(slug="tide", title="Tide"))
        db.flush()
        raise KeyError
    with store.writing() as db:
        db.add(WorkRow(slug="tide", title="Only a preview"))
        db.flush()
        db.rollback()
    throttle.count_attempt(store, "192.0.2.1", "ada")
    assert (generation(), contents(store)["works"]) == (before, [])
    with store.writing() as db:
        db.add(WorkRow(slug="tide", title="Tide"))
    assert generation() == before + 1


def test_any_text_comes_back_as_it_went_in(store):
    details = {"texts": [*AWKWARD, "\ud800"], "size": 1 << 70}
    with store.writing() as db:
        db.add_all(WorkRow(slug=each, title=each, audit=details) for each in AWKWARD)
    with store.reading() as db:
        for each in AWKWARD:
            work = db.scalars(select(WorkRow).where(WorkRow.slug == each)).one()
            assert (work.title, work.audit) == (each, details)


def test_guesses_made_at_once_do_not_slip_past_the_throttle(store):
    def guess(number):
        with contextlib.suppress(throttle.ThrottledError):
            return throttle.count_attempt(store, "192.0.2.1", f"name{number}")

    with ThreadPoolExecutor(8) as threads:
        allowed = list(filter(None, threads.map(guess, range(25))))
    assert len(allowed) == throttle.FOR_AN_ADDRESS
    throttle.forgive(store, allowed[0])
    assert guess(0)
    assert not guess(0)


def test_a_copy_replaces_everything_but_what_is_live(home, store):
    add_work(home, "tide", {"index.html": page("Tide")})
    throttle.count_attempt(home.store, "192.0.2.1", "ada")
    with store.writing() as db:
        db.add(WorkRow(slug="earlier", title="Earlier"))
    assert copy_store(home.store, store)["works"] == 1
    assert contents(store) == contents(home.store) | {LoginAttemptRow.__tablename__: []}
    with store.writing() as db:
        db.add(WorkRow(slug="later", title="Later"))


def test_a_copy_that_does_not_read_back_alike_changes_nothing(home, postgres):
    add_work(home, "tide", {"index.html": page("Tide")})
    with contextlib.closing(Store(postgres.new_database())) as store:
        store.migrate()
        with store.writing() as db:
            db.execute(text("ALTER TABLE works ALTER added_at TYPE timestamp(0)"))
        before = contents(store)
        with pytest.raises(GatewayError, match="table works"):
            copy_store(home.store, store)
        assert contents(store) == before


def test_one_command_moves_a_home_without_loss(home, postgres):
    add_demo_work(home, "tide")
    accounts.set_password(home, "ada", "a long enough password")
    before, shown, url = contents(home.store), view(home, "tide"), postgres.new_database()
    busy = gateway(home.path, "database", "move", url, check=False)
    assert (busy.returncode, "is using this home" in busy.stderr) == (1, True)
    home.close()

    assert gateway_json(home.path, "database", "move", url)["rows"]["works"] == 1
    assert (home.path / "config.yaml").stat().st_mode & 0o077 == 0
    with contextlib.closing(Home(home.path)) as moved:
        assert moved.store.shared
        assert (contents(moved.store), view(moved, "tide")) == (before, shown)
        add_work(moved, "later", {"index.html": page("Later")})
        assert accounts.log_in(moved, "ada", "a long enough password")
    with contextlib.closing(Store(home.path / "catalog.sqlite3.moved")) as kept:
        assert contents(kept) == before


def test_files_are_never_paired_with_the_wrong_catalogue(copy_home, postgres, tmp_path):
    def refusal(path, url=""):
        with pytest.MonkeyPatch.context() as patch, pytest.raises(InputError) as error:
            patch.setenv(DATABASE_VARIABLE, url)
            Home(path)
        return str(error.value)

    url = postgres.new_database()
    with contextlib.closing(copy_home()) as home, contextlib.closing(copy_home()) as other:
        add_work(home, "tide", {"index.html": page("Tide")})
    assert "gateway database move" in refusal(home.path, url)
    gateway(home.path, "database", "move", env=os.environ | {DATABASE_VARIABLE: url})
    assert "has its catalogue in PostgreSQL" in refusal(home.path)
    assert "is empty" in refusal(home.path, postgres.new_database())
    assert "another home" in refusal(tmp_path / "new", url)
    taken = gateway(other.path, "database", "move", url, check=False)
    assert (taken.returncode, "already holds" in taken.stderr) == (2, True)
    assert PASSWORD not in (other.path / "config.yaml").read_text()
    Home(other.path).close()


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("postgresql://gateway:hunter2@/postgres?host={folder}", "password authentication failed"),
        ("postgres://gateway@/postgres?host={folder}/none&password=hunter2", "Check the database"),
        ("postgresql://gateway:x@hunter2@localhost/gateway", "%40"),
        ("postgresql://gateway:hunter2/gateway", "cannot be read"),
        ("mysql://gateway:hunter2@localhost/gateway", "cannot be read"),
        ("host=localhost password=hunter2", "cannot be read"),
    ],
)
def test_a_bad_url_is_explained_without_its_password(postgres, tmp_path, url, cause):
    (tmp_path / "config.yaml").write_text(f"database_url: '{url.format(folder=postgres.folder)}'")
    with pytest.raises(GatewayError, match=cause) as error:
        Home(tmp_path)
    assert "hunter2" not in "".join(traceback.format_exception(error.value))


def test_a_database_in_another_encoding_is_refused(postgres):
    url = postgres.new_database("ENCODING LATIN1 LOCALE 'C' TEMPLATE template0")
    with contextlib.closing(Store(url)) as store, pytest.raises(GatewayError, match="UTF8"):
        store.migrate()


def test_locks_hold_through_the_database_and_their_loss_is_noticed(postgres, tmp_path):
    (tmp_path / "config.yaml").write_text(f"database_url: '{postgres.new_database()}'")
    with contextlib.closing(Home(tmp_path)) as one, contextlib.closing(Home(tmp_path)) as two:
        with one.lock("jobs") as lock:
            lock.check()
            shutil.rmtree(tmp_path / "locks")
            with pytest.raises(BusyError), two.lock("jobs"):
                pass
        with two.lock("jobs") as lock:
            postgres.ask("SELECT pg_terminate_backend(pid) FROM pg_locks WHERE locktype='advisory'")
            with one.lock("jobs", wait=60):
                for _ in range(2):
                    with pytest.raises(GatewayError):
                        lock.check()
