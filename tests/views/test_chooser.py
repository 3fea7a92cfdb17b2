from gateway.views.chooser import arranged


def laid_out(*variants):
    """Takes "mode light [player]" for each variant, by rank. Gives their places."""
    views = [
        dict(zip(("mode", "stoplight", "player"), [*each.split(), None], strict=False))
        | {"id": number, "purpose": None, "available": True, "pinned": False, "rehearsal": None}
        for number, each in enumerate(variants)
    ]
    [group] = arranged(views)
    places = {group["first"]["id"]: "first"} if group["first"] else {}
    for part in ("alternatives", "more", "broken"):
        places |= {each["id"]: part for each in group[part]}
    return [places[number] for number in range(len(variants))]


def test_one_way_in_leads_and_each_mode_has_one_alternative():
    ranked = ["archived green", "emulated green", "emulated yellow", "emulated red", "live none"]
    assert laid_out(*ranked) == ["first", "alternatives", "more", "broken", "alternatives"]


def test_the_untouched_copy_stands_beside_a_restored_one():
    ranked = ["archived green explorer", "archived green netscape", "archived yellow"]
    assert laid_out(*ranked) == ["first", "more", "alternatives"]


def test_a_broken_variant_never_leads_and_an_untested_one_does_not_hide_it():
    ranked = ["archived red", "emulated red", "emulated none"]
    assert laid_out(*ranked) == ["alternatives", "broken", "alternatives"]
