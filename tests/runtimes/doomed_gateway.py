"""Launches the machines that are given as JSON, and waits to be killed."""

import asyncio
import sys

from gateway.catalogue.machine_spec import MachineSpec
from gateway.replay.proxy import ProxyResponse
from gateway.sessions.performance import perform


async def nothing(_):
    return ProxyResponse(404)


async def launch(definition):
    async with perform(MachineSpec.model_validate_json(definition), "http://work.test/", nothing):
        print("started", flush=True)
        await asyncio.sleep(600)


async def main():
    await asyncio.gather(*map(launch, sys.argv[1:]))


asyncio.run(main())
