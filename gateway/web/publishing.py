"""What other systems take from the gateway."""

from aiohttp import web

routes = web.RouteTableDef()
