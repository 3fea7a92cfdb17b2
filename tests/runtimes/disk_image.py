"""A bootable disk image of the tests' Debian system, made without mounting anything."""

import re
import shutil
import struct
import subprocess
import tarfile
import tempfile
from pathlib import Path

from tests.runtimes.debian_base import base_tar, cached, require_tools, run

GUESTS = Path(__file__).parent / "guests"
_MODULES = (
    *("ata_piix", "sd_mod", "crc32c_generic", "ext4", "e1000", "snd_intel8x0"),
    *("uhci_hcd", "usbhid", "hid_generic", "evdev"),
)
# These are asked for by name at run time, so no module lists them as a dependency.
_EARLY_MODULES = ("crct10dif_generic", "crc64_rocksoft_generic")
_MODULE_FOLDERS = re.compile(
    r"/kernel/(lib|crypto|block|sound|fs|drivers/(ata|scsi|usb|hid|input))|e1000"
)
_BOOT_MB, _ROOT_MB = 32, 1000
# 800 by 600 in 16 bits of colour: the least that the manual asks for.
_KERNEL_OPTIONS = "vga=788 quiet mitigations=off no_timer_check cryptomgr.notests nosmp"


def disk_image():
    require_tools("qemu-system-x86_64", "qemu-img", "mke2fs", "mformat", "syslinux")
    scripts = [(GUESTS / name).read_text() for name in ("init.sh", "initramfs.sh", "errand.sh")]
    return cached("dillo.qcow2", [base_tar(), Path(__file__).read_text(), scripts], _build)


def _build(target):
    with tempfile.TemporaryDirectory() as scratch:
        root, boot, raw = (Path(scratch, name) for name in ("root", "boot", "raw"))
        for folder in (root, boot):
            folder.mkdir()
        run("tar", "-xf", base_tar(), "-C", root)
        (package,) = root.glob("opt/linux-image-*.deb")
        _write_boot_files(package, root, boot)
        package.unlink()
        shutil.rmtree(root / "etc/alsa/conf.d")  # it would send sound to PulseAudio
        for name in ("init.sh", "errand.sh"):
            shutil.copy(GUESTS / name, root)
        _write_partition_table(raw)
        fat = f"{raw}@@1M"
        run("mformat", "-i", fat, "-T", _BOOT_MB << 11, "-h", 16, "-s", 32, "-H", 2048)
        run("mcopy", "-i", fat, *boot.iterdir(), "::")
        run("syslinux", "--offset", 1 << 20, "--install", raw)
        offset = f"offset={(1 + _BOOT_MB) << 20}"
        run(
            "mke2fs",
            "-qt",
            "ext4",
            "-O",
            "^has_journal",
            "-d",
            root,
            "-E",
            offset,
            raw,
            f"{_ROOT_MB}M",
        )
        run("qemu-img", "convert", "-f", "raw", "-O", "qcow2", raw, target)


def _write_partition_table(raw):
    loader = Path("/usr/lib/syslinux/mbr/mbr.bin").read_bytes()
    table = struct.pack("<B3xB3xII", 0x80, 0x0E, 2048, _BOOT_MB << 11)
    table += struct.pack("<B3xB3xII", 0, 0x83, (1 + _BOOT_MB) << 11, _ROOT_MB << 11)
    with raw.open("wb") as file:
        file.write(loader.ljust(446, b"\0") + table.ljust(64, b"\0") + b"\x55\xaa")
        file.truncate((1 + _BOOT_MB + _ROOT_MB) << 20)


def _write_boot_files(package, root, boot):
    modules = {}
    unpack = ["dpkg-deb", "--fsys-tarfile", package]
    with (
        subprocess.Popen(unpack, stdout=subprocess.PIPE) as process,
        tarfile.open(fileobj=process.stdout, mode="r|") as archive,
    ):
        for member in archive:
            if "/boot/vmlinuz" in member.name:
                (boot / "linux").write_bytes(archive.extractfile(member).read())
            elif member.name.endswith(".ko") and _MODULE_FOLDERS.search(member.name):
                name = Path(member.name).stem.replace("-", "_")
                modules[name] = archive.extractfile(member).read()

    def in_order(name):
        needs = re.search(rb"\0depends=([^\0]*)", modules[name])[1].decode().replace("-", "_")
        return [*(each for need in needs.split(",") if need for each in in_order(need)), name]

    wanted = [name for name in _EARLY_MODULES if name in modules] + list(_MODULES)
    initramfs = boot.with_name("initramfs")
    for folder in ("modules", "dev", "root"):
        (initramfs / folder).mkdir(parents=True)
    for number, name in enumerate(dict.fromkeys(n for each in wanted for n in in_order(each))):
        (initramfs / "modules" / f"{number:02}-{name}.ko").write_bytes(modules[name])
    shutil.copy(busybox := root / "bin/busybox", initramfs)
    shutil.copy(GUESTS / "initramfs.sh", initramfs / "init")
    (initramfs / "init").chmod(0o755)
    names = "\n".join(str(path.relative_to(initramfs)) for path in sorted(initramfs.rglob("*")))
    run(busybox, "cpio", "-o", "-H", "newc", "-F", boot / "initrd", input=names, cwd=initramfs)
    (boot / "syslinux.cfg").write_text(f"DEFAULT linux initrd=initrd {_KERNEL_OPTIONS}\n")
