"""The kinds of value that records hold, and their controlled lists."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Annotated, Any
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from gateway.catalogue.periods import AmbiguousDateError, TwoMeaningsError, read_period

SLUG = r"[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?"

ARTIST = "artist"
ROLES = {
    ARTIST: "art",
    "collaborator": "ctb",
    "associated with": "asn",
    "commissioned by": "pat",
    "rights holder": "cph",
    "conservator": "rsr",
    "curator": "cur",
    "programmer": "prg",
    "designer": "dsr",
    "composer": "cmp",
    "author": "aut",
    "performer": "prf",
    "donor": "dnr",
    "former owner": "fmo",
    "repository": "rps",
}
"""Each with its MARC relator code."""
TITLE_TYPES = (
    *("alternative", "translated", "transliterated", "abbreviated", "enumerated", "uniform"),
    "subtitle",
)
DATE_TYPES = (
    *("accession", "creation", "captured", "copyright", "issued", "published", "modified"),
    *("broadcast", "valid", "deaccession", "other"),
)
NOTE_TYPES = (
    *("general note", "abstract", "appraisal", "arrangement", "biography/history", "citation"),
    *("computer / data type", "conditions governing access", "conditions governing use"),
    *("creation/production credits", "custodial history", "dimensions", "dissertation"),
    *("existence and location of copies", "existence and location of originals"),
    *("funding information", "general physical description", "geographic coverage"),
    *("identifier", "immediate source of acquisition", "inscription", "language of materials"),
    *("location", "material specific details", "methodology note", "numbering peculiarities"),
    *("participant/performer", "physical characteristics and technical requirements"),
    *("physical facet", "preferred citation", "publication", "related materials"),
    *("scope and content", "separated materials"),
)
SUBJECT_TYPES = (
    *("topic", "genre", "technique", "style period", "cultural context", "iconography"),
    *("function", "place", "name"),
)
RELATED_TYPES = (
    *("related", "description", "summary", "statement", "online exhibit", "source"),
    *("parallel description", "depicts", "derived from"),
)
RESOURCE_TYPES = (
    *("multimedia", "software", "text", "still image", "moving image", "sound recording"),
    *("sound recording-musical", "sound recording-nonmusical", "notated music", "cartographic"),
    *("three dimensional object", "mixed material"),
)
FILE_USES = (
    *(f"{kind}-{role}" for kind in ("data", "visual", "document", "audio")
      for role in ("source", "service", "alternate")),
    "visual-thumbnail",
)  # fmt: skip

_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_LETTERS = str.maketrans({"ß": "ss", "ø": "o", "æ": "ae", "œ": "oe", "ł": "l", "đ": "d", "'": ""})


def slug_for(name: str) -> str:
    """Empty if the name has no Latin letter or digit."""
    letters = unicodedata.normalize("NFKD", name.casefold().translate(_LETTERS))
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.sub(r"[^a-z0-9]+", "-", bare).strip("-")[:56].strip("-")


def _prose(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    return unicodedata.normalize("NFC", _UNPRINTABLE.sub("", value)).strip()


def _line(value: Any) -> Any:
    return " ".join(_prose(value).split()) if isinstance(value, str) else value


def _slug(value: str) -> str:
    if not re.fullmatch(SLUG, value.lower()):
        raise ValueError(
            f"{value!r} cannot be a short name; use up to 63 letters, digits and inner hyphens, "
            f"such as {slug_for(value) or 'my-work'}"
        )
    return value.lower()


def is_web_address(text: str) -> bool:
    try:
        parts = urlsplit(text)
        named = re.fullmatch(r"[\w.:-]+", parts.hostname or "")
        return bool(parts.scheme in ("http", "https") and named and parts.port != 0)
    except ValueError:
        return False


def _address(value: str) -> str:
    if value and not is_web_address(value):
        raise ValueError(f"{value!r} is not a whole http or https address")
    return value


def _when(value: str) -> str:
    """Words that are no date, such as "Easter 1997", are kept as they are."""
    try:
        return value and str(read_period(value))
    except AmbiguousDateError:
        raise
    except TwoMeaningsError:
        return value
    except ValueError:
        if re.search(r"[^\W\d_]{3}", value):
            return value
        raise


def _exact(value: str) -> str:
    if not value:
        return value
    period = read_period(value)
    if period.approximate or period.end is not None:
        raise ValueError(f"{value!r} must be one day, month or year")
    return period.begin


def one_of(choices: Iterable[str]) -> Any:
    """Marks a field as one from a list, which is matched whatever its case or spacing."""
    by_letters = {re.sub(r"[\W_]", "", choice.lower()): choice for choice in choices}

    def choose(value: str) -> str:
        if (letters := re.sub(r"[\W_]", "", value.lower())) not in by_letters:
            raise ValueError(f"{value!r} is not one of: {', '.join(by_letters.values())}")
        return by_letters[letters]

    vars(choose)["choices"] = tuple(by_letters.values())  # for forms
    return AfterValidator(choose)


Line = Annotated[str, Field(max_length=2000), BeforeValidator(_line)]
Name = Annotated[str, Field(min_length=1, max_length=2000), BeforeValidator(_line)]
Prose = Annotated[str, Field(max_length=100_000), BeforeValidator(_prose)]
Slug = Annotated[Line, AfterValidator(_slug)]
MaybeSlug = Annotated[Line, AfterValidator(lambda value: value and _slug(value))]
Address = Annotated[Line, AfterValidator(_address)]
When = Annotated[Line, AfterValidator(_when)]
Day = Annotated[Line, AfterValidator(_exact)]


class Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)
