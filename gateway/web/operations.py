"""What an operator watches: health, readiness, metrics and the log of requests."""

import asyncio
import ipaddress
import logging
from collections import Counter
from collections.abc import Iterator
from datetime import timedelta
from typing import Any

from aiohttp import web
from prometheus_client import CollectorRegistry, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from gateway.store.tables import JobRow, VariantRow, WorkRow, now
from gateway.support.errors import GatewayError
from gateway.support.logs import REQUESTS
from gateway.views.values import iso
from gateway.web.context import HOME, SERVICES, client_address, read
from gateway.web.page_cache import PAGES

PATHS = ("/livez", "/healthz", "/readyz", "/metrics")
READY_SECONDS = 3
_BUCKETS = (0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10)


class Monitor:
    def __init__(self) -> None:
        self.stopping = False
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self._seconds = Histogram(
            "gateway_request_seconds",
            "Requests, and the time to answer them",
            ("route", "status"),
            buckets=_BUCKETS,
            registry=self.registry,
        )
        self._series: dict[tuple[str, int], Histogram] = {}

    def note(self, request: web.Request, route: str, status: int, seconds: float) -> None:
        """`route` is a pattern, so neither metrics nor log hold a session's id or a search."""
        if not (series := self._series.get((route, status))):
            series = self._series[route, status] = self._seconds.labels(route, status)
        series.observe(seconds)
        if REQUESTS.isEnabledFor(logging.INFO):
            fields = {"method": request.method, "route": route, "status": status}
            REQUESTS.info("request", extra={"fields": {**fields, "ms": round(seconds * 1000, 1)}})


MONITOR = web.AppKey("monitor", Monitor)


def add_routes(app: web.Application, prefix: str) -> None:
    for path, handler in zip(PATHS, (_alive, _ready, _ready, _metrics), strict=True):
        for each in {path, prefix + path}:
            app.router.add_get(each, handler)
    app.router.add_get("/.well-known/security.txt", _security_contact)


async def _security_contact(request: web.Request) -> web.Response:
    """As RFC 9116 lays it out."""
    if not (contact := request.app[HOME].settings.security_contact):
        raise web.HTTPNotFound
    address = contact if contact.startswith(("https:", "mailto:")) else f"mailto:{contact}"
    return web.Response(text=f"Contact: {address}\nExpires: {iso(now() + timedelta(days=30))}\n")


async def _alive(_request: web.Request) -> web.Response:
    return web.json_response({"alive": True})


async def _ready(request: web.Request) -> web.Response:
    services = request.app[SERVICES]
    checks = {"replay": services.front.pywb.ready, "serving": not request.app[MONITOR].stopping}
    try:
        async with asyncio.timeout(READY_SECONDS):
            checks["store"] = bool(await services.library.freshness.stamp())
    except (GatewayError, TimeoutError):
        checks["store"] = False
    ready = all(checks.values())
    return web.json_response({"ready": ready, **checks}, status=200 if ready else 503)


def _may_read_metrics(request: web.Request) -> bool:
    """A front server on this host makes every visitor look local, so it must be named."""
    address = ipaddress.ip_address(client_address(request) or "0.0.0.0")
    if address.is_loopback:
        return not any(name in request.headers for name in ("X-Forwarded-For", "Forwarded"))
    return any(address in network for network in request.app[HOME].settings.web.metrics_networks)


def _family(kind: Any, name: str, meaning: str, label: str, values: dict[str, int]) -> Metric:
    family = kind(f"gateway_{name}", meaning, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    metric: Metric = family
    return metric


def _stored(db: Session) -> Iterator[Metric]:
    works = db.scalar(select(func.count()).select_from(WorkRow)) or 0
    yield GaugeMetricFamily("gateway_works", "Works in the catalogue", works)
    for name, column in (("variants", VariantRow.light), ("jobs", JobRow.state)):
        counts = dict(db.execute(select(column, func.count()).group_by(column)).tuples().all())
        yield _family(GaugeMetricFamily, name, f"All {name}, by {column.key}", column.key, counts)


def _running(app: web.Application) -> Iterator[Metric]:
    services = app[SERVICES]
    states = Counter({"queued": 0, "starting": 0, "ready": 0})
    states.update(str(session.state) for session in services.sessions.open_sessions)
    yield _family(GaugeMetricFamily, "sessions", "This gateway's sessions", "state", states)
    yield GaugeMetricFamily("gateway_warm_guests", "Guests that wait", services.pool.waiting)
    yield GaugeMetricFamily("gateway_pywb_up", "Whether pywb answers", services.front.pywb.ready)
    caches = {"replay": services.library.cache, "pages": app[PAGES]}
    for kind, name, attribute in (
        (GaugeMetricFamily, "cache_bytes", "size"),
        (CounterMetricFamily, "cache_hits", "hits"),
        (CounterMetricFamily, "cache_misses", "misses"),
    ):
        values = {key: getattr(cache, attribute) for key, cache in caches.items()}
        yield _family(kind, name, f"Each cache's {attribute}", "cache", values)


class _Collected(list[Metric]):
    def collect(self) -> list[Metric]:
        return self


async def _metrics(request: web.Request) -> web.Response:
    if not _may_read_metrics(request):
        raise web.HTTPForbidden(text="Metrics are for this host, and for web.metrics_networks.")
    found = _Collected([*_running(request.app), *await read(request, lambda db: [*_stored(db)])])
    found += await asyncio.to_thread(lambda: [*request.app[MONITOR].registry.collect()])
    return web.Response(text=generate_latest(found).decode(), content_type="text/plain")
