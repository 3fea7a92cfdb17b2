"""Decides when a request is the one that was captured, though a clock or a die has changed it."""

import hashlib
import itertools
import json
import re
from collections.abc import Iterator

MAX_FIELDS = 200
_MAX_BODY_BYTES = 1 << 16

# A parameter of a loose key that chooses nothing.
_IDLE = re.compile(
    r"(_|_+dc|no_?cache|cache_?bust(er)?|bust|cb|rand(om)?|rnd|ord|utm_\w+|[fg]b?clid"
    r"|jsessionid|phpsessid|callback|jsonp(callback)?|jsoncallback)=.*"
    r"|(_?t|ts|time(stamp)?|now|r|v|d|date|z)=\d{9,}(\.\d+)?"
    r"|(?![^=]*id=)([^=]*=)?(1\d{12}|0\.\d{8,})"
    r"|",
    re.DOTALL,
)
_VERSION = re.compile(r"(v|ver|version|rev)=.*|[\d.]+", re.DOTALL)
_CALLBACK = re.compile(r"[?&](?:callback|jsonp(?:callback)?|jsoncallback)=([\w$.]{1,100})(?:&|$)")
_FORM_PART = re.compile(rb'name="([^"\r\n]{0,200})"[^\r\n]{0,200}\r\n\r\n([^\r\n]*)')


def steady_key(key: str, *, static: bool) -> str:
    """A loose key without its cache-busters. Of a `static` file, any version will do."""
    path, _, query = key.partition("?")
    kept = (
        each
        for each in query.split("&")
        if not (_IDLE.fullmatch(each) or (static and _VERSION.fullmatch(each)))
    )
    return f"{path}?{'&'.join(kept)}"


def callback_of(url: str) -> str | None:
    """The function that a JSONP answer is to call."""
    match = _CALLBACK.search(url)
    return match[1] if match else None


def request_fields(body: bytes) -> str:
    """A short digest of each field of a form or of JSON. The values themselves are not kept."""
    fields = itertools.islice(_fields(body[:_MAX_BODY_BYTES]), MAX_FIELDS)
    return " ".join(hashlib.blake2b(field, digest_size=3).hexdigest() for field in fields)


def _fields(body: bytes) -> Iterator[bytes]:
    try:
        waiting = [("", json.loads(body))]
    except (ValueError, RecursionError):
        parts = _FORM_PART.findall(body) if body.startswith(b"--") else []
        yield from map(b"=".join, parts) if parts else re.findall(rb"[^&\s]+", body)
        return
    while waiting:
        path, value = waiting.pop()
        if isinstance(value, dict | list):
            items = value.items() if isinstance(value, dict) else enumerate(value)
            waiting += ((f"{path[-200:]}/{name}", item) for name, item in items)
        else:
            yield f"{path}={value}".encode(errors="replace")
