"""What a light says before anything has been watched."""

from gateway.catalogue.records import CollectionRecord
from gateway.catalogue.rights import Right
from tests.helpers.catalogue import save, stored
from tests.helpers.works import PROSE, add_work, light, page, picture, variant


def test_a_script_that_opens_a_socket_needs_a_live_server_and_a_comment_does_not(home):
    for slug, code in (("chat", "new WebSocket(address)"), ("quiet", "/* new WebSocket(a) */")):
        add_work(home, slug, {"index.html": page(f"{PROSE}<script>{code}</script>")})
    chat = variant(home, "chat.archived.default")
    assert (chat["stoplight"], "live server" in chat["reasons"][0]) == ("yellow", True)
    assert light(home, "quiet.archived.default") == "green"


def test_a_form_that_leads_to_one_of_the_artists_pages_needs_no_server(home):
    form = '<form action="two.html"><input type=submit></form>'
    add_work(home, "w", {"index.html": page(PROSE + form), "two.html": page(PROSE)})
    assert light(home, "w.archived.default") == "green"


def test_rights_that_forbid_a_derivative_take_its_stand_in_away(home):
    add_work(home, "w", {"index.html": page('<img src="a.tif">'), "a.tif": picture("TIFF")})
    outer = CollectionRecord(slug="outer", title="Outer")
    inner = CollectionRecord(slug="inner", title="Inner", parent="outer")
    save(home, outer, inner, stored(home, "w").model_copy(update={"collections": ("inner",)}))
    assert light(home, "w.archived.default-ruffle") == "yellow"
    barring = Right(effect="restriction", action="migrate")
    save(home, outer.model_copy(update={"rights": (barring,)}))
    shown = variant(home, "w.archived.default-ruffle")
    assert (shown["stoplight"], "rights" in " ".join(shown["reasons"])) == ("red", True)


def test_a_page_that_leaves_for_a_lost_one_is_a_doorway_only_if_it_leaves_soon(home):
    for seconds in (2, 60):
        leaving = f'<meta http-equiv=refresh content="{seconds}; url=http://far.example/">'
        add_work(home, f"w{seconds}", {"index.html": page(leaving + PROSE)})
    assert [light(home, f"{slug}.archived.default") for slug in ("w2", "w60")] == ["red", "green"]
