"""Which release of Director made a movie."""

import pytest

from gateway.ingest.adding import ingest
from gateway.ingest.director import director_codecs
from tests.helpers.works import variant
from tests.machines.director_movies import RELEASE_NUMBERS, packed_movie, plain_movie


@pytest.mark.parametrize("make", [plain_movie, packed_movie])
def test_the_release_is_read_and_a_movie_cut_short_gives_no_other(make, tmp_path):
    path = tmp_path / "movie"
    for release in RELEASE_NUMBERS:
        path.write_bytes(movie := make(release))
        assert director_codecs(path) == (f"director-{release}",)
    for length in range(len(movie)):
        path.write_bytes(movie[:length])
        assert director_codecs(path) in {(), (f"director-{release}",)}


def test_the_chooser_names_the_release_that_a_movie_needs(home, tmp_path):
    (site := tmp_path / "site").mkdir()
    (site / "index.html").write_text('<html><embed src="toy.dcr" width=400 height=300></html>')
    (site / "toy.dcr").write_bytes(packed_movie("7"))
    ingest(home, [site], "toy")
    archived = variant(home, "toy.archived.default")
    assert archived["stoplight"] == "red"
    assert "Director 7" in " ".join(archived["reasons"])
