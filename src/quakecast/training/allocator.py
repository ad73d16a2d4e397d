"""Lets the steps of a fit reuse one another's memory."""

import ctypes
import platform
from collections.abc import Iterator
from contextlib import contextmanager

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _MMAP_MAX = -1, -3, -4  # the options of mallopt(3)
_KEEPING = {_MMAP_MAX: 0, _TRIM_THRESHOLD: -1}
# The values that glibc arrives at by itself in a program with large arrays.
_USUAL = {_MMAP_MAX: 65536, _MMAP_THRESHOLD: 32 << 20, _TRIM_THRESHOLD: 64 << 20}


@contextmanager
def reused_memory() -> Iterator[None]:
    """Keep freed memory in the process within a block or a decorated function, then give it back.

    glibc returns each large tensor to the system as it is freed, and mapping its pages again takes
    half of a step's time at a million events. Other C libraries are left as they are.
    """
    if platform.libc_ver()[0] != "glibc":
        yield
        return
    library = ctypes.CDLL(None)
    for option in _KEEPING.items():
        library.mallopt(*option)
    try:
        yield
    finally:
        for option in _USUAL.items():
            library.mallopt(*option)
        library.malloc_trim(0)
