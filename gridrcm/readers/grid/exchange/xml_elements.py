"""Walking through a network's XML."""

import io
from collections.abc import Iterator
from xml.etree import ElementTree

from gridrcm.errors import InputError

MAX_NESTING = 100  # real networks have fewer than ten levels


def closed_elements(content: bytes, place: str) -> Iterator[ElementTree.Element]:
    """Each element as it ends, so the root comes last."""
    depth = 0
    for event, element in ElementTree.iterparse(io.BytesIO(content), ("start", "end")):
        depth += 1 if event == "start" else -1
        if depth > MAX_NESTING:
            raise InputError(f"{place} is nested past the limit of {MAX_NESTING} levels, and is no network")
        if event == "end":
            yield element
