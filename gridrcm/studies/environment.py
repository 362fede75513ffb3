"""The software and hardware that a result came from."""

import os
import platform
from contextlib import suppress
from importlib import metadata
from pathlib import Path

PACKAGES = (
    "gridrcm",
    "pyomo",
    "highspy",
    "pyscipopt",
    "cyipopt",
    "cyipopt-wheels",
    "pandapower",
    "numpy",
    "scipy",
    "pandas",
    "oxidd",
)


def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found


def hardware() -> dict[str, str | int | None]:
    return {
        "processor": _processor(),
        "cores": os.cpu_count(),
        "memory_gib": _memory_gib(),
        "system": f"{platform.system()} {platform.machine()}",
    }


def _processor() -> str:
    """On Linux, `platform` gives only the architecture."""
    details = Path("/proc/cpuinfo")
    if details.exists():
        for line in details.read_text().splitlines():
            if line.startswith("model name"):
                _, _, name = line.partition(":")
                return name.strip()
    return platform.processor() or platform.machine()


def _memory_gib() -> int | None:
    if not hasattr(os, "sysconf"):
        return None
    memory_bytes = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return round(memory_bytes / 2**30)
