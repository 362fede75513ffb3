"""The best known values of the challenge's set A. A value is credited only to a file that holds that very instance."""

import csv
import hashlib
import json
from typing import Any

from gridrcm.cases.builtin import DATA
from gridrcm.messages import note

BEST_KNOWN = DATA / "suite" / "best-known-roadef.csv"


def best_known_for(name: str, content: Any) -> float | None:
    rows = csv.DictReader(BEST_KNOWN.read_text("utf-8").splitlines())
    row = next((row for row in rows if row["instance"] == name.upper()), None)
    if row is None:
        return None
    if not row["digest"]:
        note(f"RTE's {name} has a best known value of {row['best_known']}. This file cannot be checked against it.")
        return None
    if row["digest"] != digest(content):
        note(f"This file differs from RTE's {name}, so that instance's best known value does not apply.")
        return None
    return float(row["best_known"])


def digest(content: Any) -> str:
    """The same for any layout of the text, and any order of its keys."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]
