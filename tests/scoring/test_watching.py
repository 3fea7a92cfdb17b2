"""What was seen and heard, set beside the best, moves a light in both directions."""

import pytest

from gateway.catalogue.capabilities import Behaviour
from gateway.catalogue.surveys import Stage
from gateway.catalogue.watching import Action, PlayerReport, Sight
from gateway.scoring.comparing import Best, compare
from gateway.scoring.facts import Basis, Need, Policy
from gateway.scoring.stoplight import assess
from gateway.scoring.watched import Watched, settle, watched_findings

PAGE = Need("fmt/96", "web pages", True, 5)
SCRIPTS = Need(Behaviour.SCRIPTING, "scripts", True, 5)
FLASH = Need("fmt/109", "Flash", True, 5, Basis.SUBSTITUTE, player="Ruffle")
LIGHT, DARK = (1.0, 0.0), (0.0, 1.0)


def sight(ink=0.4, **more):
    return Sight(**{"ink": ink, "late_ink": ink, "palette": LIGHT, "layout": "1100", **more})


def said(*states):
    return tuple(PlayerReport(player="Ruffle", state=state, url="http://w/a") for state in states)


def light(seen, *others, needs=(PAGE,), further_in=(), control=None, **stage):
    """The light of `seen`, where `others` were watched too."""
    stage = Stage(url="http://w/", needs=frozenset(need.key for need in needs), **stage)
    everyone = [seen, *others, *filter(None, [control])]
    best = Best.of(everyone, heard=any(each.sound for each in everyone), lively=True)
    met = stage.needs if others or control else frozenset()
    watched = Watched(stage, best, (seen,), (compare(seen, best, stage, control),), met)
    needs = [settle(need, watched) for need in (*needs, *further_in)]
    findings = watched_findings(needs, watched)
    return assess(needs, findings, completeness=1, policy=Policy.IGNORE, red_below=0.5).light


@pytest.mark.parametrize(
    ("seen", "best", "expected"),
    [
        (sight(0.3), sight(0.5), "green"),  # a random work draws more or less each time
        (sight(0), sight(0.02), "red"),
        (sight(0.05), sight(0.6), "red"),
        (sight(crashed=True), sight(), "red"),
        (sight(), sight(sound=True), "yellow"),
        (sight(), sight(changes=6), "yellow"),
        (sight(late_changes=2), sight(changes=6), "green"),  # it was only slow to start
        (sight(), sight(answers={Action.DRAG: 0.01}), "yellow"),
    ],
)
def test_a_page_is_judged_beside_the_browser_that_did_best(seen, best, expected):
    assert light(seen, best) == expected


def test_a_program_that_stands_still_is_broken_and_not_merely_flawed():
    assert light(sight(), sight(changes=6), needs=[SCRIPTS], is_program=True) == "red"


@pytest.mark.parametrize(
    ("click", "is_program", "expected"),
    [(0.2, True, "red"), (0.2, False, "yellow"), (0.01, True, "green")],
)
def test_selected_text_does_not_make_up_for_a_large_answer(click, is_program, expected):
    seen, best = sight(answers={Action.DRAG: 0.007}), sight(answers={Action.CLICK: click})
    assert light(seen, best, is_program=is_program) == expected


def test_a_page_that_is_little_but_a_script_is_broken_without_one():
    lacking = Need(Behaviour.SCRIPTING, "scripts", False, 3)
    assert light(sight(), sight(), needs=[PAGE, lacking], is_program=True) == "red"


def test_an_opening_flourish_that_one_browser_caught_is_not_missed_in_another():
    assert light(sight(), sight(changes=3), needs=[SCRIPTS], is_program=True) == "green"


def test_one_stray_change_is_not_the_movement_that_never_stops_elsewhere():
    assert light(sight(late_changes=1), sight(changes=8, late_changes=6)) == "yellow"


@pytest.mark.parametrize(
    ("supported", "answer", "expected"),
    [(False, 0, "red"), (True, 0, "yellow"), (True, 0.1, "green")],
)
def test_a_script_for_an_old_browser_must_be_seen_to_run(supported, answer, expected):
    layers = Need(Behaviour.LAYERS, "effects written for Netscape 4", supported, 3)
    seen = sight(answers={Action.DRAG: answer})
    assert light(seen, needs=[PAGE, layers], is_program=True) == expected


def test_an_almost_empty_screen_can_be_the_work():
    dark = sight(0.0005, palette=DARK, changes=5)
    assert light(dark, dark, needs=[SCRIPTS], is_program=True) == "green"


def test_a_screen_that_is_blank_everywhere_is_never_green():
    assert light(sight(0), sight(0)) == "yellow"
    assert light(sight(0), sight(0), is_program=True, troubles=("x is not defined",)) == "red"


def test_a_still_page_in_other_colours_and_places_is_not_the_work():
    assert light(sight(palette=DARK, layout="0011"), control=sight()) == "red"
    assert light(sight(palette=DARK), control=sight()) == "yellow"
    assert light(sight(palette=(0.7, 0.3), layout="0011"), control=sight()) == "yellow"
    assert light(sight(palette=(0.85, 0.15)), control=sight()) == "green"


@pytest.mark.parametrize("palette", [(0.7, 0.3), DARK])
def test_other_colours_do_not_hide_that_a_program_is_dead(palette):
    control = sight(answers={Action.CLICK: 0.2})
    assert light(sight(palette=palette), control=control, is_program=True) == "red"


def test_a_live_service_keeps_the_light_from_green():
    assert light(sight(changes=4), sockets=("wss://w/chat",)) == "yellow"


@pytest.mark.parametrize(
    ("reports", "drawn", "expected"),
    [
        (said("playing"), True, "green"),
        (said(), True, "yellow"),
        (said("playing", "unimplemented"), True, "yellow"),
        (said("playing"), False, "red"),  # a report never outweighs the screen
        (said("failed"), True, "red"),  # what is drawn is the player's own error panel
    ],
)
def test_a_stand_in_earns_green_by_being_watched(reports, drawn, expected):
    seen = sight(reports=reports, main_drawn=drawn, changes=3)
    assert light(seen, needs=[PAGE, FLASH], is_program=True) == expected


@pytest.mark.parametrize(("top", "expected"), [(100, "red"), (580, "yellow")])
def test_an_empty_edge_of_a_player_that_is_mostly_out_of_view_proves_little(top, expected):
    seen, box = sight(reports=said("playing"), main_drawn=False), (0, top, 600, top + 800)
    assert light(seen, needs=[PAGE, FLASH], is_program=True, main_box=box) == expected


@pytest.mark.parametrize(("sound", "expected"), [(False, "yellow"), (True, "green")])
def test_looks_alone_do_not_excuse_a_lack_of_web_audio(sound, expected):
    needs = [PAGE, Need(Behaviour.WEB_AUDIO, "sound made by scripts", False, 3)]
    assert light(sight(sound=sound), needs=needs, control=sight()) == expected


def test_a_lack_that_was_seen_to_make_no_difference_is_forgiven():
    needs = [PAGE, Need("x-fmt/224", "style sheets", False, 3)]
    assert light(sight(), needs=needs, control=sight()) == "green"
    assert light(sight(palette=(0.8, 0.2)), needs=needs, control=sight()) == "yellow"


@pytest.mark.parametrize(
    ("need", "expected"),
    [
        (Need(Behaviour.BLINK, "blinking text", False, 2), "green"),
        (Need("x-fmt/92", "Photoshop files", None, 3), "green"),
        (Need("x-fmt/230", "MIDI music", True, 3, Basis.SUBSTITUTE, player="Synth"), "green"),
        (Need("x-fmt/230", "MIDI music", False, 3), "yellow"),
        (Need("fmt/109", "Flash", True, 3, Basis.SUBSTITUTE, player="Ruffle"), "yellow"),
    ],
)
def test_later_pages_count_for_what_a_visitor_would_miss(need, expected):
    assert light(sight(), further_in=[need]) == expected


def test_doing_as_well_as_the_others_proves_nothing_where_none_has_the_plug_in():
    assert light(sight(), needs=[PAGE, Need("x-fmt/415", "Java applets", False, 5)]) == "red"


@pytest.mark.parametrize(
    ("paper", "meant", "expected"), [(42, 63, "green"), (63, 63, "yellow"), (42, 0, "yellow")]
)
def test_a_browsers_own_grey_stands_for_white_and_for_no_other_colour(paper, meant, expected):
    def all_in(colour):
        return tuple(float(place == colour) for place in range(64))

    seen = sight(palette=all_in(42), paper=paper)
    assert light(seen, control=sight(palette=all_in(meant))) == expected


@pytest.mark.parametrize(
    ("lacking", "expected"), [(Behaviour.TABLES, "yellow"), (Behaviour.PAGE_COLOURS, "green")]
)
def test_the_same_colours_do_not_make_up_for_tables(lacking, expected):
    assert light(sight(), needs=[PAGE, Need(lacking, "", False, 2)], control=sight()) == expected


@pytest.mark.parametrize(("answers", "expected"), [(False, "green"), (True, "yellow")])
def test_scripts_that_the_survey_saw_answer_are_missed_on_a_machine_watched_alone(
    answers, expected
):
    needs = [PAGE, Need(Behaviour.SCRIPTING, "scripts", False, 3)]
    assert light(sight(), needs=needs, control=sight(), scripted_answers=answers) == expected
