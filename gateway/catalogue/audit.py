"""A work's audit, with the elements and values of Rhizome's ArtBase audit dictionary."""

from enum import StrEnum

from pydantic import BaseModel, ConfigDict

from gateway.catalogue.profile import Part


class Plugin(StrEnum):
    JAVA = "Java"
    FLASH = "Flash"
    SHOCKWAVE = "Shockwave"
    QUICKTIME = "QuickTime"


class Completeness(StrEnum):
    COMPLETE = "complete"
    UNDETERMINED = "cannot be determined"
    BROKEN = "broken"
    NOT_APPLICABLE = "n/a"


class Importance(StrEnum):
    ESSENTIAL = "essential"
    MODERATE = "moderate"
    NOT_IMPORTANT = "not important"
    NOT_APPLICABLE = "n/a"


class LinkRisk(StrEnum):
    LOW = "low"
    MEDIUM = "medium"
    HIGH = "high"


class Location(StrEnum):
    ARCHIVED = "archived copy"
    EXTERNAL = "external link"


PART_LABELS = {
    Part.INTERNAL: "Internal Resources",
    Part.MEDIA: "Embedded Media",
    Part.FEEDS: "Data Feeds",
}


class Element(BaseModel):
    """None means that nobody has said."""

    model_config = ConfigDict(frozen=True, extra="forbid")
    completeness: Completeness | None = None
    importance: Importance | None = None


class Audit(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")
    plugins: dict[Plugin, Element] | None = None
    """Empty for the dictionary's value "none"."""
    internal_resources: Element = Element()
    external_media: Element = Element()
    data_feeds: Element = Element()
    link_risk: LinkRisk | None = None
    location: Location | None = None
    documentation: bool | None = None

    def element(self, part: Part) -> Element:
        element: Element = getattr(self, part)
        return element
