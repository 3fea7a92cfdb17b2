"""Decides when two spellings of an address mean the same file."""

import functools
import re
import unicodedata
from urllib.parse import quote, unquote_to_bytes, urljoin, urlsplit, urlunsplit

_SAFE = "!#$%&'()*+,/:;=?@[]~|^`{}"
MAX_URL_LENGTH = 16 << 10
_CACHED = 2048
_DEFAULT_PORTS = (None, 80, 443)


@functools.lru_cache(_CACHED)
def clean_url(text: str) -> str | None:
    """An http or https address in ASCII, with no fragment, or None if it is not one."""
    if len(text) > MAX_URL_LENGTH:
        return None
    text = re.sub(r"[\t\r\n]", "", text.strip())
    before_query, mark, query = text.partition("?")
    try:
        parts = urlsplit(before_query.replace("\\", "/") + mark + query)
        if parts.scheme not in ("http", "https") or not parts.hostname:
            return None
        host = parts.hostname.encode("idna").decode()
        port = "" if parts.port in _DEFAULT_PORTS else f":{parts.port}"
    except ValueError:
        return None
    if not re.fullmatch(r"[\w.:-]+", host):
        return None
    host = f"[{host}]" if ":" in host else host
    try:
        path, query = (
            quote(part, _SAFE, errors="surrogateescape")
            for part in (parts.path or "/", parts.query)
        )
    except UnicodeError:
        return None
    return urlunsplit((parts.scheme, host + port, path, query, ""))


@functools.lru_cache(_CACHED)
def join_url(base: str, reference: str) -> str | None:
    before_query, mark, query = reference.strip().partition("?")
    try:
        return clean_url(urljoin(base, before_query.replace("\\", "/") + mark + query))
    except ValueError:
        return None


@functools.lru_cache(_CACHED)
def loose_key(url: str) -> str:
    """Ignores scheme, `www.`, letter case, escaping and the order of parameters, as pywb does."""
    parts = urlsplit(url)
    host = re.sub(r"^www\d*\.", "", parts.netloc)
    path = re.sub(r"[/\\]+", "/", _readable(parts.path)).rstrip("/")
    query = "&".join(sorted(_readable(parts.query).split("&")))
    return f"{host}{path}?{query}"


def _readable(escaped: str) -> str:
    if "%" not in escaped:
        return escaped.lower()
    data = unquote_to_bytes(escaped)
    try:
        text = data.decode()
    except UnicodeDecodeError:
        text = data.decode("latin-1")
    return unicodedata.normalize("NFC", text).lower()


def as_http(url: str) -> str:
    return re.sub(r"^https:", "http:", url)


def host_of(url: str) -> str:
    return re.sub(r"^www\d*\.", "", urlsplit(url).hostname or "")


def extension_of(url: str) -> str:
    """A mirror names a file after its query too, and may add the extension of its type."""
    path = urlsplit(url).path
    if not path.endswith((".html", ".css")):
        path = path.partition("%3F")[0]
    match = re.search(r"\.([A-Za-z0-9]{1,8})$", path)
    return match[1].lower() if match else ""
