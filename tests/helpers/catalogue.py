"""Writes and reads records for tests, and logs staff in."""

import re
from urllib.parse import urlencode

from gateway.catalogue.lookup import get_row, record_of
from gateway.catalogue.records import Kind
from gateway.editing.records import editing
from gateway.staff import accounts

PASSWORD = "correct horse battery"
FORM = {"Content-Type": "application/x-www-form-urlencoded"}


def save(home, *records):
    with home.store.writing() as db, editing(db, home.settings.score, "tester", "Test.") as editor:
        for record in records:
            editor.save(record)


def stored(home, slug, kind=Kind.WORK):
    with home.store.reading() as db:
        return record_of(get_row(db, kind, slug))


def amend(home, slug, kind=Kind.WORK, **fields):
    held = stored(home, slug, kind)
    save(home, type(held).model_validate(dict(held) | fields))


class Staff:
    def __init__(self, server, home):
        accounts.set_password(home, "ada", PASSWORD)
        body = urlencode({"name": "ada", "password": PASSWORD})
        self.server, self.cookie = server, server.request("POST", "/staff/login", body, FORM).cookie
        self.csrf = re.search(r'name="csrf" value="([^"]+)"', self.get("/staff").text)[1]

    def get(self, path):
        return self.server.get(path, Cookie=self.cookie)

    def post(self, path, fields):
        body = urlencode({"csrf": self.csrf, **fields})
        return self.server.request("POST", path, body, FORM | {"Cookie": self.cookie})

    async def enter(self, tab):
        name, value = self.cookie.split("=")
        await tab.context.add_cookies([{"name": name, "value": value, "url": self.server.url}])
