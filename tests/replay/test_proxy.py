import asyncio
import gzip
import ssl

import pytest

from gateway.replay.authority import guest_authority
from gateway.replay.library import Library
from gateway.replay.proxy import GuestProxy
from gateway.support.scratch import Scratch
from tests.helpers.works import add_warc, page, record

RUSSIAN = page("Прилив").encode("koi8-r")


@pytest.fixture(scope="module")
def home(copy_home):
    home = copy_home()
    packed = gzip.compress(RUSSIAN)
    add_warc(
        home,
        "w",
        record("http://art.example/", "", "Location: https://art.example/", status=301),
        record(
            "https://art.example/",
            b"%x\r\n%s\r\n0\r\n\r\n" % (len(packed), packed),
            "Content-Type: text/html\r\nTransfer-Encoding: chunked\r\nContent-Encoding: gzip\r\n"
            "Strict-Transport-Security: max-age=9",
        ),
        record("https://art.example/old", "", "Location: /a%20b", status=308),
        record("https://art.example/a%20b", "spaced", "Content-Type: text/plain; charset=x-sjis"),
    )
    add_warc(home, "other", record("http://other.example/", page("Another work")))
    yield home
    home.close()


@pytest.fixture
async def socket(home):
    with Scratch() as folder:
        async with GuestProxy(Library(home).responder("w"), guest_authority()).listening(
            folder / "s"
        ):
            yield folder / "s"


async def ask(socket, request):
    reader, writer = await asyncio.open_unix_connection(socket)
    writer.write(request)
    answer = await reader.read()
    writer.close()
    return answer


@pytest.mark.parametrize(
    "request_",
    [
        b"GET http://art.example/ HTTP/1.0\r\n\r\n",
        b"get http://WWW.art.example:80 HTTP/1.0\n\n",
        b"GET / HTTP/1.1\r\nHost: art.example\r\nAccept-Encoding: gzip\r\n\r\n",
    ],
)
async def test_an_https_capture_is_served_byte_for_byte_in_period_http(socket, request_):
    head, _, body = (await ask(socket, request_)).partition(b"\r\n\r\n")
    assert body == RUSSIAN
    assert head.decode().split("\r\n") == [
        "HTTP/1.0 200 OK",
        "Content-Type: text/html",
        "Accept-Ranges: bytes",
        f"Content-Length: {len(RUSSIAN)}",
        "Connection: close",
        "Proxy-Connection: close",
    ]


@pytest.mark.parametrize(
    ("request_", "expected"),
    [
        (
            b"GET http://art.example/old HTTP/1.0\r\n\r\n",
            b"302 Found\r\nContent-Type: text/html\r\nLocation: http://art.example/a%20b",
        ),
        (b"GET http://art.example/a b HTTP/1.0\r\n\r\n", b"text/plain; charset=x-sjis"),
        (b"GET http://art.example/a%20b HTTP/1.0\r\nRange: bytes=-3\r\n\r\n", b"\r\n\r\nced"),
        (b"GET http://art.example/a%20b HTTP/1.0\r\nRange: bytes=99-\r\n\r\n", b" 416 "),
        (b"GET http://other.example/ HTTP/1.0\r\n\r\n", b" 404 "),
        (b"GET ftp://art.example/<b> HTTP/1.0\r\n\r\n", b"&lt;b&gt;"),
        (b"POST http://art.example/ HTTP/1.0\r\nContent-Length: 99999999\r\n\r\n", b" 413 "),
        (b"GET http://art.example/ HTTP/1.0\r\n" + b"A: b\r\n" * 100, b" 431 "),
        (b"\x16\x03\x01\r\n", b" 400 "),
    ],
    ids=range(9),
)
async def test_odd_requests(socket, request_, expected):
    assert expected in await ask(socket, request_)


async def test_a_request_with_no_version_gets_a_bare_body(socket):
    assert await ask(socket, b"GET http://art.example/\r\n") == RUSSIAN


async def test_https_works_for_a_guest_that_trusts_the_authority(socket):
    reader, writer = await asyncio.open_unix_connection(socket)
    writer.write(b"CONNECT art.example:443 HTTP/1.1\r\n\r\n")
    await reader.readuntil(b"\r\n\r\n")
    trust = ssl.create_default_context(cadata=guest_authority().certificate_pem.decode())
    await writer.start_tls(trust, server_hostname="art.example")
    writer.write(b"GET / HTTP/1.1\r\n\r\n")
    assert (await reader.read()).endswith(RUSSIAN)
    writer.close()
