"""Lets a worker reuse the memory of one block of samples for the next."""

import contextlib
import ctypes
import functools
import sys

M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3  # glibc's malloc.h
LARGEST_REUSED_BYTES = 2**25


@functools.cache
def reuse_freed_memory() -> None:
    """Set the thresholds that glibc would reach by itself.

    Dask starts workers with MALLOC_TRIM_THRESHOLD_, which freezes both near 100 kB. Every chunk
    is then mapped, zeroed and unmapped again, and that doubles the cost of a day's currents.
    """
    if sys.platform == "linux":
        with contextlib.suppress(OSError, AttributeError):  # another C library
            mallopt = ctypes.CDLL(None).mallopt
            mallopt(M_MMAP_THRESHOLD, LARGEST_REUSED_BYTES)
            mallopt(M_TRIM_THRESHOLD, 2 * LARGEST_REUSED_BYTES)
