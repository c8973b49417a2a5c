"""This module tunes the C library's allocator for work that makes and frees many arrays."""

import ctypes
import sys
from functools import cache

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # These are glibc's numbers for the two settings.
_KEPT_BYTES, _LARGEST_KEPT_BLOCK = 32 << 20, 8 << 20


@cache
def keep_freed_memory() -> None:
    """Let this process reuse some freed memory instead of handing it back to the system at once.

    Otherwise each batch of forecasts gets its arrays as fresh pages, which can double its CPU time.
    """
    if sys.platform == "linux" and (set_option := getattr(ctypes.CDLL(None), "mallopt", None)):
        set_option(_M_TRIM_THRESHOLD, _KEPT_BYTES)
        set_option(_M_MMAP_THRESHOLD, _LARGEST_KEPT_BLOCK)
