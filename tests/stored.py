"""What a home holds, for tests that nothing, or everything, has changed."""

from sqlalchemy import select

from gateway.catalog.tables import Base


def files_of(*folders):
    return {
        str(path.relative_to(folder.parent)): path.is_file() and path.read_bytes()
        for folder in folders
        for path in folder.rglob("*")
    }


def state_of(home, without=("state",)):
    with home.store.reading() as db:
        rows = {
            table.name: sorted(map(repr, db.execute(select(table))))
            for table in Base.metadata.sorted_tables
            if table.name not in without and not table.info.get("live")
        }
    return rows, files_of(home.masters, home.access, home.scratch)
