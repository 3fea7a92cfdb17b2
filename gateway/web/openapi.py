"""Serves openapi.yaml, with this gateway as its server."""

import asyncio
import functools
from importlib.metadata import version
from pathlib import Path
from typing import Any

import yaml
from aiohttp import web

from gateway.web.context import LINKS

routes = web.RouteTableDef()


@functools.cache
def description() -> dict[str, Any]:
    written: dict[str, Any] = yaml.safe_load(Path(__file__).with_suffix(".yaml").read_bytes())
    written["info"]["version"] = version("netart-gateway")
    return written


@routes.get("/api/openapi.json")
async def show_description(request: web.Request) -> web.Response:
    served = await asyncio.to_thread(description) | {"servers": [{"url": request[LINKS].base}]}
    return web.json_response(served, headers={"Access-Control-Allow-Origin": "*"})
