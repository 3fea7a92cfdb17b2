import json
import socket

import pytest

from gateway.catalogue.machine_spec import MachineSpec
from gateway.cli.main import main
from gateway.runtimes.docker.recipes import GUEST_IMAGE
from gateway.runtimes.registry import obstacle, remove_orphans, runtime_for
from gateway.sessions.performance import perform
from gateway.support.errors import LaunchError
from tests.runtimes import oldwebtoday_images
from tests.runtimes.engine import BASE_IMAGE
from tests.runtimes.work import RED, URL, Work, eventually, until_shown


def container_machine(image, **keys):
    return MachineSpec(id="tested", name="Tested", runtime="docker", image=image, **keys)


def derived_image(client, name, command="true", changes=()):
    container = client.containers.run(GUEST_IMAGE, ["sh", "-c", command], detach=True)
    container.wait()
    container.commit(name, changes=list(changes))
    container.remove()
    return name


async def test_an_image_alone_runs_in_a_confined_container(docker_engine, dillo_image):
    async with perform(container_machine(dillo_image), URL, Work().respond) as show:
        await until_shown(show.screen, RED)
        assert show.guest.processor_seconds() > 0
        (container,) = docker_engine.containers.list()
        status = container.exec_run("cat /proc/self/status /proc/net/dev").output.decode()
        limits = container.attrs["HostConfig"]

    for line in ("CapBnd:\t0000000000000000", "NoNewPrivs:\t1", "Seccomp:\t2"):
        assert line in status
    assert "eth0" not in status
    assert limits["ReadonlyRootfs"]
    assert (limits["Memory"], limits["PidsLimit"]) == (2 << 30, 1024)
    assert limits["NanoCpus"] > 0


async def test_a_command_without_an_address_is_given_one_and_volumes_stay_in_memory(
    docker_engine, dillo_image
):
    changes = ['CMD ["dillo"]', "VOLUME /data"]
    image, work = derived_image(docker_engine, "plain", changes=changes), Work()
    async with perform(container_machine(image), URL, work.respond):
        await eventually(lambda: URL in work.asked)
        assert not docker_engine.volumes.list()


async def test_a_browser_that_ends_ends_the_guest(docker_engine, dillo_image):
    command = ["sh", "-c", "until [ -e /tmp/end ]; do sleep 0.1; done; echo last words"]
    machine = container_machine(dillo_image, command=command)
    async with perform(machine, URL, Work().respond) as show:
        docker_engine.containers.list()[0].exec_run("touch /tmp/end", detach=True)
        await eventually(lambda: not show.guest.running)
        assert "last words" in show.guest.last_output


async def test_an_image_says_what_it_lacks(docker_engine, dillo_image):
    image = derived_image(docker_engine, "mute", "rm /usr/bin/pulseaudio", ['CMD ["dillo"]'])
    with pytest.raises(LaunchError, match=r"no pulseaudio.*sound: false"):
        async with perform(container_machine(image), URL, Work().respond):
            pass
    assert not docker_engine.containers.list(all=True)


def test_obstacles_name_the_next_step(dillo_image, oldwebtoday_stand_ins):
    def said(image, **keys):
        return obstacle(container_machine(image, **keys))

    assert said(dillo_image) is None
    assert "gateway machine build netsurf" in said("netart-gateway/netsurf")
    assert "docker pull oldwebtoday/ie:4" in said("oldwebtoday/ie:4")
    assert "no command" in said(GUEST_IMAGE)
    assert "Only oldweb.today" in said(dillo_image, capabilities=["SYS_ADMIN"])
    assert "sound: false" in said(oldwebtoday_images.OLDER)
    assert "SETUID" in said(oldwebtoday_images.OLDER, sound=False, capabilities=["SETGID"])
    assert "starts itself" in said(oldwebtoday_images.NEWER, command=["sh"])


def test_a_new_image_under_the_same_name_changes_the_installed_state(docker_engine, dillo_image):
    machine = container_machine("changing", command=["dillo"])
    states = set()
    for command in ("true", "touch /new"):
        derived_image(docker_engine, "changing", command)
        states.add(tuple(runtime_for(machine).installed_state(machine)))
    assert len(states) == 2


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        ("unix://{folder}/absent", "There is no Docker engine"),
        ("unix://{folder}/dead", "does not answer"),
        ("tcp://127.0.0.1:9", "must be on this host"),
    ],
)
def test_without_an_engine_nothing_raises(address, cause, tmp_path_factory, monkeypatch, caplog):
    folder = tmp_path_factory.mktemp("d")
    with socket.socket(socket.AF_UNIX) as dead:
        dead.bind(str(folder / "dead"))
    monkeypatch.setenv("DOCKER_HOST", address.format(folder=folder))
    machine = container_machine("any")

    assert cause in obstacle(machine)
    assert runtime_for(machine).installed_state(machine) == []
    remove_orphans()
    assert not caplog.records


def test_machine_build_registers_the_browser_as_the_image_has_it(dillo_image, tmp_path, capsys):
    home = ["--home", str(tmp_path), "--json"]
    assert main([*home, "machine", "build", "dillo", "--base", BASE_IMAGE]) == 0
    (built,) = json.loads(capsys.readouterr().out)
    assert built["image"] == dillo_image
    assert built["software"][0]["version"] and "package" not in built["software"][0]

    assert main([*home, "machine", "list"]) == 0
    listed = {each["id"]: each for each in json.loads(capsys.readouterr().out)}
    assert listed["dillo-docker"]["available"]

    assert main([*home, "machine", "build", "mosaic"]) == 2
    assert "Choose from" in capsys.readouterr().err
    assert main([*home, "machine", "build", "guest", "--base", "No Such Name"]) == 1
    assert "--base" in capsys.readouterr().err
