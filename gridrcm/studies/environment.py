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
    processor, details = platform.processor() or platform.machine(), Path("/proc/cpuinfo")
    if details.exists():
        names = (
            line.partition(":")[2].strip() for line in details.read_text().splitlines() if line.startswith("model name")
        )
        processor = next(names, processor)
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") if hasattr(os, "sysconf") else None
    return {
        "processor": processor,
        "cores": os.cpu_count(),
        "memory_gib": memory and round(memory / 2**30),
        "system": f"{platform.system()} {platform.machine()}",
    }
