import hashlib

import pytest

from gateway.catalogue.cdn import Library, library_at
from tests.helpers.commands import answer, command
from tests.helpers.registry import integrity, registry
from tests.helpers.works import PROSE, add_work, page, view

OLD, NEW, SKETCH = b"window.release = 1;", b"window.release = 2;", b"window.sketch = 1;"
PACKAGES = {
    ("jquery", "1.9.1"): {"src/jquery.js": b"unbuilt", "dist/jquery.js": OLD},
    ("jquery", "3.0.0"): {"dist/jquery.js": NEW},
    ("p5", "1.0.0"): {"lib/p5.js": SKETCH},
}
JQUERY = "https://code.jquery.com/jquery-1.9.1.min.js"
P5 = "https://cdnjs.cloudflare.com/ajax/libs/p5.js/1.0.0/p5.js"
GONE = "https://unpkg.com/gone@1.0.0/gone.js"


@pytest.mark.parametrize(
    ("url", "library"),
    [
        (JQUERY, ("jquery", "1.9.1", "jquery.min.js")),
        (P5, ("p5", "1.0.0", "p5.js")),
        ("http://ajax.googleapis.com/ajax/libs/swfobject/2.2/s.js", ("swfobject", "2.2", "s.js")),
        ("https://cdnjs.cloudflare.com/ajax/libs/three.js/r71/t.js", ("three", "0.71.0", "t.js")),
        ("https://cdn.jsdelivr.net/npm/@a/b@1.2.3/c/d.js?v=1", ("@a/b", "1.2.3", "c/d.js")),
        ("https://unpkg.com/tone@14.7.77", ("tone", "14.7.77", "")),
        ("https://unpkg.com/tone", None),
        ("https://unpkg.com/tone@latest/t.js", None),
        ("https://unpkg.com.example/tone@1.0.0/t.js", None),
    ],
)
def test_an_address_names_a_release(url, library):
    assert library_at(url) == (library and Library(*library))


@pytest.mark.slow
def test_the_exact_release_is_fetched_on_request_and_checked(home, tmp_path, monkeypatch):
    def script(url, data):
        return f'<script src="{url}" integrity="{integrity(data, "sha384")}"></script>'

    add_work(home, "a", {"index.html": page(PROSE + script(JQUERY, OLD) + script(GONE, b""))})
    add_work(home, "b", {"index.html": page(PROSE + script(P5, b"something else"))})
    with registry(tmp_path, PACKAGES) as (environment, asked):
        for name, value in environment.items():
            monkeypatch.setenv(name, value)
        assert [each["state"] for each in answer(home, "libraries")] == ["offered"] * 3
        assert "jquery@1.9.1" in command(home, "attention")
        assert asked == []
        fetched = {each["url"]: each for each in answer(home, "libraries", "--fetch", status=1)}
    assert fetched[JQUERY]["detail"].startswith("dist/jquery.js of the npm package jquery@1.9.1")
    assert "is not the file that the page's integrity value describes" in fetched[P5]["detail"]
    assert "npm could not give gone@1.0.0" in fetched[GONE]["detail"]
    work = view(home, "a")
    [patch] = [each for each in work["artifacts"] if each["patch_source"]]
    assert (patch["address"], patch["sha256"]) == (JQUERY, hashlib.sha256(OLD).hexdigest())
    assert [gap["url"] for gap in work["missing"]] == [GONE]
    assert len(view(home, "b")["artifacts"]) == 1
