"""The server's log, as text or as JSON lines, with anything that could be a secret taken out."""

import json
import logging
import re
from datetime import UTC, datetime

from aiohttp.http_exceptions import BadHttpMessage

REQUESTS = logging.getLogger("gateway.requests")

_SECRETS = re.compile(
    r"(?i)((?:bearer|basic) +|(?:token|password|csrf|secret|gateway_\w+)=|://[^/\s:@]*:(?=[^/\s]*@))"
    r"[^\s&;@'\"\\]+"
)


def redacted(text: str) -> str:
    return _SECRETS.sub(r"\1[hidden]", text)


class _Text(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return redacted(super().format(record))


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": redacted(record.getMessage()),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            line["exception"] = redacted(self.formatException(record.exc_info))
        return json.dumps(line)


def _is_our_fault(record: logging.LogRecord) -> bool:
    """aiohttp would log each malformed request in full, which lets anyone flood the log."""
    return not (record.exc_info and isinstance(record.exc_info[1], BadHttpMessage))


def set_format(name: str) -> None:
    formatter = _Json() if name == "json" else _Text("%(asctime)s %(levelname)s %(message)s")
    for handler in logging.getLogger().handlers:
        handler.setFormatter(formatter)
    logging.getLogger("aiohttp.server").addFilter(_is_our_fault)
    REQUESTS.setLevel(logging.INFO if name == "json" else logging.WARNING)
