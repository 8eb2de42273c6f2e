"""How many threads this process can keep busy."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache


def usable_cores(root: str | os.PathLike[str] = "/") -> int:
    """A container sees all of its host's cores, however small its share of their time."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, math.ceil(min([cores, *_quotas(os.fspath(root))])))


def _quotas(root: str) -> Iterator[float]:
    """In cores. Every solve asks, so paths are plain text, which is several times as quick as `pathlib`."""
    for controllers, group in _groups(root):
        names = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
        folder = f"{root}/sys/fs/cgroup/{controllers}/{group}"
        with suppress(OSError, ValueError, ZeroDivisionError):  # "max" is no quota
            quota, period = map(int, " ".join(_text(f"{folder}/{name}") for name in names).split())
            if quota > 0:
                yield quota / period


@cache  # a process stays in its groups, though their quotas may change
def _groups(root: str) -> frozenset[tuple[str, str]]:
    """This process's control groups and those above them, with their controllers: none in version 2."""
    lines, groups = ["0::/", "0:cpu:/"], set[tuple[str, str]]()
    with suppress(OSError):
        lines += _text(f"{root}/proc/self/cgroup").splitlines()
    for _, controllers, group in (line.split(":", 2) for line in lines if line.count(":") >= 2):
        if not controllers or "cpu" in controllers.split(","):
            parts = group.strip("/").split("/")
            groups.update((controllers, "/".join(parts[:depth])) for depth in range(len(parts) + 1))
    return frozenset(groups)


def _text(path: str) -> str:
    with open(path, "rb", buffering=0) as file:
        return os.fsdecode(file.read())
