"""What is rehearsed first, by whom, and what visits teach the queue."""

from datetime import timedelta

from gateway.catalogue.works import get_work
from gateway.jobs import queue as jobs
from gateway.jobs.visits import add_visits, note_crash
from gateway.store.tables import now
from tests.helpers.works import PROSE, add_work, light, page, variant


def taken(home, worker="one"):
    return {job.subject.partition(".")[0] for job in jobs.take_batch(home, worker, probes=True)}


def test_what_was_asked_for_goes_first_then_new_works_then_the_most_visited(home, guests):
    for slug in ("asked", "new", "popular", "quiet"):
        add_work(home, slug, {"index.html": page(PROSE)})
    with home.store.writing() as db:
        for slug in ("asked", "popular", "quiet"):
            get_work(db, slug).added_at = now() - timedelta(days=30)
    add_visits(home, {"popular": 2, "quiet": 3})
    add_visits(home, {"popular": 2})
    jobs.queue_rehearsals(home, None)
    jobs.queue_rehearsals(home, "asked")
    with home.store.reading() as db:
        assert jobs.progress(db) == {"works": 4, "seconds_left": None}
    assert [taken(home) for _ in range(5)] == [{"asked"}, {"new"}, {"popular"}, {"quiet"}, set()]


def test_only_the_jobs_of_a_gateway_that_died_are_taken_back(home, guests):
    for slug in ("a", "b"):
        add_work(home, slug, {"index.html": page(PROSE)})
    jobs.queue_rehearsals(home, None)
    lost, kept = taken(home, "dead"), taken(home, "alive")
    assert lost != kept
    jobs.recover(home, lambda worker: worker == "dead")
    assert [taken(home), taken(home)] == [lost, set()]


def test_a_crash_in_a_visit_withdraws_the_green_and_queues_a_rehearsal(home, guests):
    add_work(home, "w", {"index.html": page(PROSE)})
    name = "w.emulated.webkit-2016"
    assert light(home, name) == "green"
    note_crash(home, name)
    shown = variant(home, name)
    assert (shown["stoplight"], "crashed" in shown["reasons"][0]) == ("yellow", True)
    assert [job.subject for job in jobs.take_batch(home, "one", probes=True)] == [name]
