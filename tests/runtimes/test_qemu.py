import os
import subprocess
from pathlib import Path

import pytest

from gateway.catalogue.machine_spec import MachineSpec
from gateway.machines.qemu_state import save_state
from gateway.runtimes.qemu import command
from gateway.runtimes.qemu.runtime import state_path
from gateway.runtimes.registry import obstacle, runtime_for
from gateway.sessions.performance import perform
from gateway.support.errors import LaunchError
from tests.runtimes.work import GREEN, RED, URL, Work, until_shown

DATE = "19990601120000"


def disk_machine(disk, **keys):
    return MachineSpec(id="tested", name="Tested", runtime="qemu", disk=str(disk), **keys)


async def test_a_saved_state_resumes_into_the_work_and_no_file_changes(qemu_machine):
    disk = Path(qemu_machine.disk)
    stamp = runtime_for(qemu_machine).installed_state(qemu_machine)
    state = await save_state(qemu_machine, DATE)
    saved_at = state.stat().st_mtime_ns

    work, secure = Work(), URL.replace("http:", "https:")
    async with perform(qemu_machine, secure, work.respond, date="19990601235959") as show:
        await until_shown(show.screen, RED)
        await until_shown(show.screen, GREEN, clicking=True)

    assert "http://errand.test/" not in work.asked  # which the guest asks for whenever it boots
    assert runtime_for(qemu_machine).installed_state(qemu_machine) == stamp
    assert [each.stat().st_mtime_ns for each in state.parent.iterdir()] == [saved_at]
    assert set(disk.parent.iterdir()) == {disk, state.parent}


def test_a_state_fits_one_day_one_disk_and_one_pc(blank):
    paths = [state_path(disk_machine(blank), date) for date in (DATE, "19990602120000", None)]
    paths.append(state_path(disk_machine(blank, memory_mb=64), DATE))
    blank.write_bytes(bytes(2 << 20))
    paths.append(state_path(disk_machine(blank), DATE))
    assert len(set(paths)) == 5


@pytest.mark.parametrize(
    "hardware",
    [
        {"cpu": "pentium2", "video": "cirrus", "network": "pcnet", "sound": "sb16", "kvm": False},
        {"video": "vmware", "network": "rtl8139", "sound": "es1370"},
        {"network": "ne2k_pci"},
    ],
)
async def test_a_guest_that_never_asks_is_told_what_to_set(blank, hardware):
    machine = disk_machine(blank, hardware=hardware, start_seconds=1)
    with pytest.raises(LaunchError, match=r"10\.0\.2\.100:8080.*start\.gateway\.test|not up in"):
        async with perform(machine, URL, Work().respond):
            pass


async def test_what_qemu_refuses_is_passed_on(blank):
    with pytest.raises(LaunchError, match="pentium9"):
        async with perform(disk_machine(blank, hardware={"cpu": "pentium9"}), URL, Work().respond):
            pass
    with pytest.raises(LaunchError, match="clock"):
        async with perform(disk_machine(blank), URL, Work().respond, date="19991345000000"):
            pass


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["-f", "qcow2", "-u", "-b", "other.img", "-F", "raw"], "depends on another file"),
        (["-f", "qcow2", "-o", "data_file=other.img"], "depends on another file"),
        (["-f", "vmdk"], "neither raw nor qcow2"),
        (["-f", "vdi"], "neither raw nor qcow2"),
        (["-f", "vpc"], "neither raw nor qcow2"),
    ],
)
def test_a_disk_that_cannot_be_used_says_how_to_convert_it(blank, options, cause):
    subprocess.run(
        ["qemu-img", "create", "-q", *options, "made", "1M"], cwd=blank.parent, check=True
    )
    said = obstacle(disk_machine(blank.parent / "made"))
    assert cause in said and "qemu-img convert" in said


def test_a_missing_or_empty_disk_is_an_obstacle(tmp_path):
    assert "no disk image" in obstacle(disk_machine(tmp_path / "absent"))
    assert "no disk image" in obstacle(disk_machine(tmp_path))
    (tmp_path / "empty").touch()
    assert "too short" in obstacle(disk_machine(tmp_path / "empty"))


@pytest.mark.parametrize(
    ("mode", "group", "groups"),
    [(0o666, 0, []), (0o660, 108, [108]), (0o660, 0, None), (0o600, 108, None)],
)
def test_kvm_is_tried_first_where_the_guests_user_may_open_it(
    blank, monkeypatch, mode, group, groups
):
    (device := blank.with_name("kvm")).touch()
    device.chmod(mode)
    os.chown(device, 0, group)
    monkeypatch.setattr(command, "KVM", device)

    assert command.kvm_groups(disk_machine(blank)) == groups
    assert ("kvm" in command.hardware(disk_machine(blank))) == (groups is not None)
    assert "kvm" not in command.hardware(disk_machine(blank, hardware={"kvm": False}))
