"""This module finds how much memory a new process could take."""

from contextlib import suppress
from pathlib import Path

# A container's limit, its use, and the part of that which is only cache, under cgroups 2 and 1.
_CONTAINER_FILES = (
    ("memory.max", "memory.current", "memory.stat", "inactive_file"),
    (
        "memory/memory.limit_in_bytes",
        "memory/memory.usage_in_bytes",
        "memory/memory.stat",
        "total_inactive_file",
    ),
)


def free_bytes(root: Path = Path("/")) -> int | None:
    """Give the least of what the machine and its container have free, or None if neither says."""
    found, container = [], root / "sys/fs/cgroup"
    with suppress(OSError, ValueError):
        found.append(1024 * _entry(root / "proc/meminfo", "MemAvailable:"))
    for limit, used, details, cache in _CONTAINER_FILES:
        with suppress(OSError, ValueError):  # Without a limit, the file is absent or says "max".
            room = int((container / limit).read_text()) - int((container / used).read_text())
            found.append(room + _entry(container / details, cache))
    return min(found, default=None)


def _entry(path: Path, name: str) -> int:
    words = path.read_text().split()
    return int(words[words.index(name) + 1])
