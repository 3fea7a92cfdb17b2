"""Fetches from the live web, and from nowhere else: every address is checked before connecting."""

import contextlib
import ipaddress
import socket
from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass

import aiohttp
from aiohttp.abc import AbstractResolver, ResolveResult
from yarl import URL

from gateway.catalogue.urls import clean_url, join_url

Network = ipaddress.IPv4Network | ipaddress.IPv6Network

FETCH_SECONDS = 20
MAX_REDIRECTS = 8
MAX_PAGE_BYTES = 2 << 20
# IPv6 ranges that carry an IPv4 address, or are local without Python knowing it.
_DISGUISES = tuple(
    map(
        ipaddress.ip_network,
        ("::/96", "::ffff:0:0/96", "64:ff9b::/32", "2002::/16", "2001::/32", "fec0::/10"),
    )
)


class RefusedError(Exception):
    """The address is not public."""


class UnreachableError(Exception):
    pass


@dataclass(frozen=True)
class Fetched:
    url: str
    status: int
    media_type: str
    body: bytes


def check_address(address: str, allowed: Sequence[Network]) -> None:
    try:
        ip = ipaddress.ip_address(address)
    except ValueError:
        raise RefusedError(f"{address} is no ordinary address") from None
    public = ip.is_global and not ip.is_multicast and not any(ip in each for each in _DISGUISES)
    if not public and not any(ip in network for network in allowed):
        raise RefusedError(f"{address} is not a public address")


class _GuardedResolver(AbstractResolver):
    """The connection uses the very addresses that were checked, so DNS cannot change its mind."""

    def __init__(self, inner: AbstractResolver, allowed: Sequence[Network]) -> None:
        self._inner, self._allowed = inner, allowed

    async def resolve(
        self, host: str, port: int = 0, family: socket.AddressFamily = socket.AF_INET
    ) -> list[ResolveResult]:
        found = await self._inner.resolve(host, port, family)
        for each in found:
            check_address(each["host"], self._allowed)
        return found

    async def close(self) -> None:
        await self._inner.close()


class Fetcher:
    def __init__(self, client: aiohttp.ClientSession, allowed: Sequence[Network]) -> None:
        self._client, self._allowed = client, allowed

    async def get(self, address: str, limit: int = MAX_PAGE_BYTES) -> Fetched:
        url = clean_url(address)
        for _ in range(MAX_REDIRECTS):
            if not url:
                raise UnreachableError("it leads to something other than a web address")
            try:
                target = URL(url, encoded=True)
                # Addresses in figures never reach the resolver.
                if not (host := target.raw_host or "").strip("0123456789.") or ":" in host:
                    check_address(host, self._allowed)
                async with self._client.get(target, allow_redirects=False) as response:
                    if 300 <= response.status < 400 and "Location" in response.headers:
                        url = join_url(url, response.headers["Location"])
                        continue
                    body = bytearray()
                    while len(body) < limit and (
                        chunk := await response.content.read(limit - len(body))
                    ):
                        body += chunk
                    return Fetched(
                        url, response.status, response.headers.get("Content-Type", ""), bytes(body)
                    )
            except TimeoutError:
                raise UnreachableError(f"it did not answer in {FETCH_SECONDS} s") from None
            except (aiohttp.ClientError, ValueError) as error:
                raise UnreachableError(str(error)[:200]) from error
        raise UnreachableError("it redirects without end")


@contextlib.asynccontextmanager
async def open_fetcher(
    allowed: Sequence[Network], resolver: AbstractResolver | None = None
) -> AsyncIterator[Fetcher]:
    guarded = _GuardedResolver(resolver or aiohttp.ThreadedResolver(), allowed)
    async with aiohttp.ClientSession(
        connector=aiohttp.TCPConnector(resolver=guarded, use_dns_cache=False, limit_per_host=0),
        timeout=aiohttp.ClientTimeout(total=FETCH_SECONDS),
        cookie_jar=aiohttp.DummyCookieJar(),
        headers={"User-Agent": "Mozilla/5.0 (compatible; netart-gateway link check)"},
    ) as client:
        yield Fetcher(client, allowed)
