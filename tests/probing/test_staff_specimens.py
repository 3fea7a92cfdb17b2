import pytest
import yaml
from PIL import Image

from gateway.probing.engine import probe_machine
from gateway.probing.specimens import install_specimen, load_specimens, write_test_card
from gateway.support.errors import InputError
from tests.probing.stock import machine, verdicts


@pytest.fixture
def describe(tmp_path):
    """Converts a test card, as staff would, and writes its description."""
    pattern = yaml.safe_load(write_test_card(tmp_path / "card.png"))
    with Image.open(tmp_path / "card.png") as card:
        card.save(tmp_path / "card.gif")

    def write(**changes):
        fields = {"id": "ours", "label": "Our GIF", "file": "card.gif", "puid": "fmt/3"}
        fields |= {"media_type": "image/gif", "ways": ["img", "embed"], **pattern, **changes}
        (tmp_path / "ours.yaml").write_text(yaml.safe_dump(fields))
        return tmp_path / "ours.yaml"

    return write


@pytest.mark.slow
async def test_an_installed_specimen_is_probed(describe, tmp_path):
    installed = install_specimen(describe(), tmp_path / "home")
    (tmp_path / "card.gif").unlink()
    loaded = load_specimens(tmp_path / "home")[-1]
    assert loaded.version == installed.version
    outcome = await probe_machine(machine("dillo"), [loaded])
    assert verdicts(outcome) == {"ours img": "supported", "ours embed": "unsupported"}


def test_a_new_sample_changes_the_version(describe, tmp_path):
    before = install_specimen(describe(), tmp_path / "home")
    Image.new("RGB", (9, 9)).save(tmp_path / "card.gif")
    assert install_specimen(describe(), tmp_path / "home").version != before.version


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"puid": "fmt/11"}, "identifies card.gif as fmt/3"),
        ({"id": "gif-87a"}, "already a specimen"),
        ({"id": "../out"}, "id: "),
        ({"file": "gone.gif"}, "there is no file gone.gif"),
        ({"tone": 440}, "either `pattern`"),
        ({"pattern": ["red", "red", "blue", "green", "blue"]}, "must differ"),
        ({"pattern": ["pink"]}, "5 colours"),
        ({"ways": ["telepathy"]}, "ways"),
        ({"ways": ["font"]}, "shows nothing by itself"),
        ({"colour": "red"}, "colour"),
    ],
)
def test_a_bad_description_is_refused_with_its_cause(describe, tmp_path, changes, complaint):
    with pytest.raises(InputError, match=complaint):
        install_specimen(describe(**changes), tmp_path / "home")
    assert not (tmp_path / "home").exists()


@pytest.mark.parametrize("content", [b"", b"[", b"\xff\xfe\x00", b"- a list"])
def test_a_file_that_is_no_description_is_refused(tmp_path, content):
    (tmp_path / "bad.yaml").write_bytes(content)
    with pytest.raises(InputError, match=r"bad\.yaml"):
        load_specimens(tmp_path)


def test_a_test_card_never_overwrites(tmp_path):
    assert write_test_card(tmp_path / "card.wav").startswith("tone: ")
    with pytest.raises(InputError, match="exists"):
        write_test_card(tmp_path / "card.wav")
