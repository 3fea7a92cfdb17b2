"""The part of EaaS's REST interface that the gateway uses, across its versions since 2019."""

import asyncio
import base64
import json
from dataclasses import dataclass
from typing import Any, Self
from urllib.parse import quote, urlsplit

import aiohttp

from gateway.runtimes.eaas.server import Server
from gateway.support.errors import LaunchError

CALL_SECONDS = 20
MAX_REPLY_BYTES = 32 << 20
RUNNING_STATES = ("RUNNING", "OK", "READY")
GONE = "GONE"
_ENVIRONMENTS, _OLDER_ENVIRONMENTS = "/environment-repository/environments", "/EmilEnvironmentData"

Json = dict[str, Any]


class EaasError(LaunchError):
    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status
        """None if the server gave no answer."""


@dataclass(frozen=True)
class Environment:
    id: str
    title: str
    description: str
    system: str
    networked: bool | None
    """None where the server's list does not say."""


@dataclass(frozen=True)
class Details:
    archive: str | None = None
    """Servers from before March 2021 look for the environment only in the one that is named."""
    relative_mouse: bool = False


class EaasClient:
    def __init__(self, server: Server) -> None:
        self.server = server
        self.http = aiohttp.ClientSession()
        self._token: str | None = None

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.http.close()

    async def log_in(self) -> None:
        password = await asyncio.to_thread(self.server.password)
        issuer = f"{self.server.root}/auth/realms/master"
        found = _parse(await self._send("GET", f"{issuer}/.well-known/openid-configuration"), dict)
        endpoint = str(found.get("token_endpoint"))
        if urlsplit(endpoint)[:2] != urlsplit(issuer)[:2]:
            raise EaasError(f"{issuer} wants the password sent elsewhere, to {endpoint[:200]}.")
        form = {"grant_type": "password", "scope": "openid"}
        form |= {"username": self.server.user or "", "password": password or ""}
        as_client = {"Authorization": f"Basic {base64.b64encode(b'eaas:').decode()}"}
        try:
            reply = await self._send("POST", endpoint, data=form, headers=as_client)
        except EaasError as error:
            if error.status not in (400, 401):
                raise
            raise EaasError(
                f"The EaaS server refused the password of {self.server.user}. Check both.", 401
            ) from None
        self._token = _field(_parse(reply, dict), "id_token")

    async def version(self) -> str:
        info = _parse(await self._newest("/admin/build-info", "/Emil/buildInfo"), dict)
        return str(info.get("version") or info.get("commit") or "unknown")

    async def environments(self) -> list[Environment]:
        reply = await self._newest(_ENVIRONMENTS, _OLDER_ENVIRONMENTS)
        listed = _parse(reply, list | dict)
        return [
            Environment(
                _field(each, "envId"),
                str(each.get("title") or each["envId"]),
                str(each.get("description") or ""),
                str(each.get("operatingSystem") or ""),
                each.get("networkEnabled"),
            )
            for each in (listed if isinstance(listed, list) else listed.get("environments") or [])
        ]

    async def details(self, environment: str) -> Details:
        """Empty if the server will not say. Creating the machine then tells whether it knows it."""
        name = quote(environment, safe="")
        try:
            reply = await self._newest(f"{_ENVIRONMENTS}/{name}", f"{_OLDER_ENVIRONMENTS}/{name}")
        except EaasError as error:
            if error.status not in (400, 403, 404, 500):
                raise
            return Details()
        found = _parse(reply, dict)
        archive = found.get("archive")
        relative = found.get("enableRelativeMouse") is True
        return Details(archive if isinstance(archive, str) else None, relative)

    async def check_viewer(self) -> None:
        """Raises unless the server's `client` folder has what viewer.html calls."""
        url = f"{self.server.client}/lib/componentSession.js"
        try:
            if b"_getControlUrl" in await self._send("GET", url):
                return
            fault = "is not that of an eaas-client from August 2021 or later"
        except EaasError as error:
            if error.status and 300 <= error.status < 400:
                return  # the viewer's browser may be able to follow it
            fault = f"answers {error.status}" if error.status else "does not answer"
        raise EaasError(
            f"{url} {fault}. Servers carry eaas-client only since August 2022. Serve a copy, "
            "with its submodules, and give its address as client_url (--client-url)."
        )

    async def create(self, environment: str, seconds: float, archive: str | None = None) -> str:
        """Returns the component's id, which is all that anyone needs in order to control it."""
        order = {"type": "machine", "environment": environment}
        order |= {"archive": archive} if archive else {}
        try:
            reply = await self._call("POST", "/components", json=order, seconds=seconds)
        except EaasError as error:
            if error.status != 500:
                raise
            raise EaasError(
                f"{error} It says the same of an unknown environment, and before 2021 when it is "
                f"full. Check {environment} with `gateway eaas list`.",
                500,
            ) from error
        return _field(_parse(reply, dict), "id")

    async def state(self, component: str) -> str:
        try:
            reply = await self._call("GET", _path(component, "/state"))
        except EaasError as error:
            if error.status in (404, 500):  # how it reports an id that it does not know
                return GONE
            raise
        return _field(_parse(reply, dict), "state").upper()

    async def keep_alive(self, component: str) -> None:
        await self._call("POST", _path(component, "/keepalive"))

    async def control_urls(self, component: str) -> dict[str, str]:
        urls = _parse(await self._call("GET", _path(component, "/controlurls")), dict)
        return {name: url for name, url in urls.items() if isinstance(url, str)}

    async def screenshot(self, component: str) -> bytes | None:
        """None where the server has them off, as by default, or the display is Xpra."""
        try:
            return await self._call("GET", _path(component, "/screenshot"))
        except EaasError as error:
            if error.status == 500:
                return None
            raise

    async def release(self, component: str) -> None:
        """A machine that will not stop is deleted all the same."""
        try:
            await self._call("GET", _path(component, "/stop"))
        except EaasError as error:
            if error.status is None:
                raise
        try:
            await self._call("DELETE", _path(component))
        except EaasError as error:
            if error.status != 404:
                raise

    async def _newest(self, path: str, older_path: str) -> bytes:
        try:
            return await self._call("GET", path)
        except EaasError as error:
            if error.status != 404:
                raise
        return await self._call("GET", older_path)

    async def _call(self, method: str, path: str, **options: Any) -> bytes:
        url = self.server.api + path
        if not self.server.user:
            return await self._send(method, url, **options)
        if self._token:
            try:
                return await self._send(method, url, headers=self._bearer(), **options)
            except EaasError as error:
                if error.status != 401:  # which is what an expired token gets
                    raise
        await self.log_in()
        return await self._send(method, url, headers=self._bearer(), **options)

    def _bearer(self) -> dict[str, str]:
        return {"Authorization": f"Bearer {self._token}"}

    async def _send(
        self, method: str, url: str, seconds: float = CALL_SECONDS, **options: Any
    ) -> bytes:
        body = bytearray()
        try:
            async with (
                asyncio.timeout(seconds),
                self.http.request(
                    method, url, allow_redirects=False, timeout=aiohttp.ClientTimeout(), **options
                ) as response,
            ):
                async for chunk in response.content.iter_any():
                    body += chunk
                    if len(body) > MAX_REPLY_BYTES:
                        raise EaasError("The EaaS server's reply is too large.", response.status)
        except (aiohttp.ClientError, OSError) as error:
            # The error's own text may hold the address, and with it the component's id.
            cause = getattr(error, "strerror", None) or type(error).__name__
            raise EaasError(
                f"The EaaS server at {self.server.root} does not answer ({cause}). "
                "Check the address, and that it is up."
            ) from error
        if response.status >= 300:
            raise EaasError(_explain(response.status, bytes(body)), response.status)
        return bytes(body)


def _path(component: str, action: str = "") -> str:
    return f"/components/{quote(component, safe='')}{action}"


def _explain(status: int, body: bytes) -> str:
    try:
        fault = json.loads(body)
        said = " ".join(str(fault[key]) for key in ("error", "detail") if fault.get(key))
    except (ValueError, AttributeError):
        said = "" if body.lstrip().startswith(b"<") else body.decode(errors="replace")
    advice = {
        401: "It wants a log-in: set user, and password_env or password_file.",
        403: "This account may not do that. Use one with more rights.",
        404: "Check that the address is that of an EaaS server.",
        429: "It has no room for another machine. Try again later.",
    }.get(status, "It has moved; give its new address." if status < 400 else "")
    detail = f" ({' '.join(said.split())[:300]})" if said.strip() else ""
    return f"The EaaS server answered {status}{detail}. {advice}".strip()


def _parse(body: bytes, kind: Any) -> Any:
    try:
        reply = json.loads(body)
    except ValueError:
        reply = None
    if not isinstance(reply, kind):
        raise EaasError("That is not an answer of an EaaS server. Check the address.", 200)
    if isinstance(reply, dict) and str(reply.get("status", "0")) != "0":
        raise EaasError(f"The EaaS server reports: {str(reply.get('message'))[:300]}", 200)
    return reply


def _field(reply: object, name: str) -> str:
    if isinstance(reply, dict) and isinstance(value := reply.get(name), str) and value:
        return value
    raise EaasError(f"The EaaS server's answer has no {name}; its version may be too new.", 200)
