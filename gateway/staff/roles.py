"""What each member of staff may do."""

from enum import StrEnum


class Role(StrEnum):
    """Each includes those above it."""

    VIEWER = "viewer"  # reads the staff pages, and previews hidden works
    CURATOR = "curator"  # adds and corrects works, records and rights
    ADMINISTRATOR = "administrator"  # machines, accounts and purges

    def includes(self, other: "Role") -> bool:
        return list(Role).index(self) >= list(Role).index(other)
