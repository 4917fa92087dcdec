"""Refusing a result that cannot fit in memory, before any work is done."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from meanfield.errors import InputError


def capacity() -> float:
    """The bytes that this process may use: the least of the machine's, its container's and its own limit."""
    limits = [float("inf")]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(ValueError, OSError):
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    if sys.platform != "win32":
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)


def check_fits(size: float, what: str, reduce: str) -> None:
    """Refuse a result of `size` bytes. It needs as much again, while it is put together or saved."""
    if size > 2**24 and 2 * size > (room := capacity()):
        raise InputError(
            f"the result ({what}) would take {size / 2**30:,.1f} GiB, and twice that to build, but there are "
            f"{room / 2**30:,.1f} GiB of memory. Reduce {reduce}"
        )
