"""The system calls that a sandbox may not make, compiled by the host's libseccomp.

It is a list of refusals, since a sandbox runs whatever browser staff name. Namespaces stay
allowed, because Chromium and Firefox build their own sandboxes from them.
"""

import contextlib
import ctypes
import errno
import functools
import os
from collections.abc import Iterator

from gateway.support.errors import LaunchError

_REFUSED = (
    # Parts of the kernel that no namespace divides, or that exploits favour.
    *("add_key", "keyctl", "request_key", "bpf", "perf_event_open", "userfaultfd", "syslog"),
    *("io_uring_setup", "io_uring_enter", "io_uring_register", "open_by_handle_at"),
    *("init_module", "finit_module", "delete_module", "kexec_load", "kexec_file_load"),
    *("acct", "quotactl", "swapon", "swapoff", "reboot", "uselib", "fanotify_init"),
    # Reaching into the guest's other processes, such as a browser's own sandbox.
    *("ptrace", "process_vm_readv", "process_vm_writev", "pidfd_getfd"),
    # In a namespace of its own, a guest could mount a memory disk of any size.
    *("mount", "umount2", "pivot_root", "fsopen", "fsmount", "fspick", "move_mount", "open_tree"),
    # It stays on the cores that it was given.
    "sched_setaffinity",
)
# Some others, such as vsock, lead past a network namespace.
_FAMILIES = (1, 2, 10, 16)  # Unix, IPv4, IPv6, netlink
_NETLINK, _NETFILTER = 16, 12
_ALLOW, _FAIL_WITH = 0x7FFF0000, 0x00050000
_EQUAL, _ABOVE, _MASKED_EQUAL = 4, 6, 7
_INT = 0xFFFFFFFF


class _Comparison(ctypes.Structure):
    _fields_ = (
        ("argument", ctypes.c_uint),
        ("operator", ctypes.c_int),
        ("first", ctypes.c_uint64),
        ("second", ctypes.c_uint64),
    )


def _rules() -> Iterator[tuple[str, int, list[_Comparison]]]:
    for name in _REFUSED:
        yield name, errno.EPERM, []
    unknown = errno.EAFNOSUPPORT
    for name in ("socket", "socketpair"):
        yield name, unknown, [_Comparison(0, _ABOVE, max(_FAMILIES))]
        for family in set(range(max(_FAMILIES))).difference(_FAMILIES):
            yield name, unknown, [_Comparison(0, _EQUAL, family)]
    # The kernel reads only the lower half of an argument that is an int.
    netfilter = _Comparison(2, _MASKED_EQUAL, _INT, _NETFILTER)
    yield "socket", unknown, [_Comparison(0, _EQUAL, _NETLINK), netfilter]


@functools.cache
def program() -> bytes:
    """For this host's own architecture; a call of any other ends the caller. May block."""
    try:
        library = ctypes.CDLL("libseccomp.so.2")
    except OSError as error:
        raise LaunchError("libseccomp is missing. Run: sudo apt install libseccomp2") from error
    library.seccomp_init.restype = ctypes.c_void_p
    context = ctypes.c_void_p(library.seccomp_init(ctypes.c_uint32(_ALLOW)))
    try:
        for name, code, tests in _rules():
            number = library.seccomp_syscall_resolve_name(name.encode())
            array = (_Comparison * len(tests))(*tests)
            action = ctypes.c_uint32(_FAIL_WITH | code)
            if library.seccomp_rule_add_array(context, action, number, len(tests), array):
                raise LaunchError(f"libseccomp does not know {name}. Install 2.5.1 or later.")
        with os.fdopen(os.memfd_create("seccomp"), "rb") as file:
            if library.seccomp_export_bpf(context, file.fileno()):
                raise LaunchError("libseccomp could not compile the filter. Reinstall it.")
            file.seek(0)
            return file.read()
    finally:
        library.seccomp_release(context)


@contextlib.contextmanager
def filter_file() -> Iterator[int]:
    """A descriptor for one use with bubblewrap's `--seccomp`."""
    with os.fdopen(os.memfd_create("seccomp"), "wb") as file:
        os.pwrite(file.fileno(), program(), 0)
        yield file.fileno()
