from gateway.jobs.visits import add_visits
from gateway.store.tables import VariantRow
from gateway.views.first_choices import first_choice_machines
from tests.helpers.works import PROSE, add_work, page, teach


def test_machines_rank_by_the_works_that_send_visitors_to_them(home, guests):
    teach(home, "dillo")
    pinned = {"a": "dillo", "b": "dillo", "c": "webkit-2016", "d": None}
    for slug, machine in pinned.items():
        add_work(home, slug, {"index.html": page(PROSE)})
        if machine:
            with home.store.writing() as db:
                db.get(VariantRow, f"{slug}.emulated.{machine}").curation = {"pinned": True}

    def ranking():
        with home.store.reading() as db:
            return first_choice_machines(db)

    assert ranking() == ["dillo", "webkit-2016"]
    add_visits(home, {"c": 5, "d": 50})
    assert ranking() == ["webkit-2016", "dillo"]
