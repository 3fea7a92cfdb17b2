"""Limits how fast one address may ask."""

import functools
import ipaddress
import time
from collections import OrderedDict

BURST_SECONDS = 20
MAX_CLIENTS = 100_000


@functools.lru_cache(4096)
def client_of(address: str) -> str | None:
    """One IPv6 subscriber has a whole /64. None for this host, which has no limit."""
    try:
        parsed = ipaddress.ip_address(address.partition("%")[0])
    except ValueError:
        return address
    if isinstance(parsed, ipaddress.IPv6Address):
        parsed = parsed.ipv4_mapped or parsed
    if parsed.is_loopback:
        return None
    return str(parsed if parsed.version == 4 else ipaddress.ip_network((parsed, 64), strict=False))


class RateLimit:
    def __init__(self, per_second: float) -> None:
        self._cost = 1 / per_second
        self._paid_until: OrderedDict[str, float] = OrderedDict()

    def wait(self, address: str) -> float:
        """Counts a request, and gives 0; or refuses it, and gives the seconds until the next."""
        if not (client := client_of(address)):
            return 0
        moment = time.monotonic()
        until = max(self._paid_until.pop(client, moment), moment)
        wait = max(until - moment - BURST_SECONDS, 0)
        self._paid_until[client] = until if wait else until + self._cost
        if len(self._paid_until) > MAX_CLIENTS:
            self._paid_until.popitem(last=False)
        return wait
