"""The Docker engine is killed under a running session."""

import contextlib
import os
import signal

import psutil
import requests

from gateway.catalogue.machine_spec import MachineSpec
from gateway.catalogue.machines import MachineState
from gateway.machines.registering import register, set_state
from tests.faults.watching import BLUE, RED, stored_files
from tests.helpers.common import Server, descendants, is_alive, wait_for
from tests.helpers.visits import Visit
from tests.helpers.works import teach
from tests.runtimes.engine import engine_folder, everything_in, import_image, running_engine


def test_a_killed_engine_leaves_no_guest_and_its_return_is_enough(make_home, debian_system):
    home = make_home("sessions: {absent_seconds: 600}")
    stored = stored_files(home)
    with engine_folder() as folder, contextlib.ExitStack() as stack:
        stack.callback(_end_shims, folder)
        doomed = stack.enter_context(contextlib.ExitStack())
        # Tidying up after the engine fails, since it is dead by then.
        doomed.enter_context(contextlib.suppress(requests.ConnectionError))
        client = doomed.enter_context(running_engine(folder))
        image, empty = import_image(client, debian_system, "base"), everything_in(client)
        keys = {"runtime": "docker", "image": image, "command": ["dillo", "{url}"], "sound": False}
        register(home, MachineSpec(id="boxed", name="Boxed", **keys))
        teach(home, "boxed")
        set_state(home, "boxed", MachineState.PUBLISHED)
        home.close()
        server = stack.enter_context(Server(home.path))
        bystander, visit = Visit(server, "blue.emulated.dillo"), Visit(server, "red.emulated.boxed")
        visit.until_shows(RED)
        (container,) = client.containers.list()
        guest = {(first := container.attrs["State"]["Pid"]), *descendants(first)}

        os.kill(int((folder / "pid").read_text()), signal.SIGKILL)

        assert "service that ran the machine has stopped" in visit.until("ended")["message"]
        wait_for(lambda: not any(map(is_alive, guest)))
        failed = Visit(server, "red.emulated.boxed").until("failed")
        assert failed["message"] == "Boxed could not be started."
        bystander.until_shows(BLUE)

        doomed.close()
        # A new engine would take its predecessor's helper for alive until that is reaped.
        (folder / "exec" / "containerd" / "containerd.pid").unlink()
        with running_engine(folder) as client:
            with Visit(server, "red.emulated.boxed") as visit:
                visit.until_shows(RED)
            wait_for(lambda: everything_in(client) == empty)
    assert stored_files(home) == stored


def _end_shims(folder):
    """The helpers of the engine that was killed, which name its folder."""
    for process in psutil.process_iter(["name", "cmdline"]):
        words = process.info["cmdline"] or ()
        if process.info["name"].startswith("containerd") and any(f"{folder}/" in w for w in words):
            process.kill()
