"""A cache of solved states: a folder for each network and load, and a file for each batch."""

import hashlib
import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Protocol, TypeVar

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.files import check_writable, staged
from gridrcm.models.reliability.outages import chi_squared

# Raise it when a saved array changes its meaning. Folders of another format are never read.
FORMAT = 3
# The χ² distance up to which a sample drawn for other unavailabilities still serves.
FARTHEST_POINT = 3.0


class Saved(Protocol):
    @property
    def states(self) -> int: ...

    def arrays(self) -> dict[str, Any]: ...


Outcome = TypeVar("Outcome", bound=Saved)


def digest(*parts: Any) -> str:
    """A name that any change to these numbers changes."""
    hashed = hashlib.sha256()
    for part in parts:
        is_bytes = getattr(part, "dtype", None) == np.uint8
        dtype = "u1" if is_bytes else "<f8"
        array = np.ascontiguousarray(part, dtype)
        hashed.update(str(array.shape).encode() + array.tobytes())
    return hashed.hexdigest()[:32]


def seed_bytes(seed: int | tuple[int, ...]) -> np.ndarray:
    """A seed as `digest` takes it. As floats, two large seeds could be alike."""
    return np.frombuffer(str(seed).encode(), np.uint8)


class StateStore:
    """Everything is named by a digest of all that it depends on, so a stale file is never found."""

    def __init__(self, root: Path, identity: list[Any]) -> None:
        check_writable(root)
        self.folder = root / f"format-{FORMAT}-{digest(*identity)}"
        self.reused = 0

    def load(self, name: str, restore: Callable[[Mapping[str, Any]], Outcome]) -> Outcome | None:
        """None if the batch is missing or damaged, so that it is solved again."""
        try:
            with (self.folder / f"{name}.npz").open("rb") as file, np.load(file, allow_pickle=False) as stored:
                if stored.zip.testzip() or stored["key"] != f"{self.folder.name}/{name}":
                    return None
                outcome = restore(stored)
        except Exception:  # a damaged archive shows as many kinds of error
            return None
        self.reused += outcome.states
        return outcome

    def save(self, name: str, outcome: Saved) -> None:
        arrays = outcome.arrays() | {"key": f"{self.folder.name}/{name}"}
        with staged(self.folder) as scratch:
            np.savez_compressed(scratch / f"{name}.npz", allow_pickle=False, **arrays)

    def sampling_point_for(self, wanted: Floats) -> Floats:
        """The unavailabilities that saved states were chosen for, if they serve these too; or else these."""
        nearest = wanted
        least = FARTHEST_POINT
        for path in sorted(self.folder.glob("design-*.json")):
            try:
                saved = json.loads(path.read_bytes())
                sampling_point = np.array(saved["unavailabilities"], float).reshape(-1, wanted.shape[1])
                is_complete = saved["complete"]
            except (OSError, ValueError, KeyError, TypeError):
                continue
            if path.name != _point_name(sampling_point):
                continue
            distance = 0.0
            if not is_complete:
                to_nearest_row = chi_squared(wanted, sampling_point).min(axis=1)
                distance = to_nearest_row.max()
            if distance <= least:
                nearest = sampling_point
                least = distance
        return nearest

    def save_sampling_point(self, sampling_point: Floats, *, complete: bool) -> None:
        """`complete` states are all that there are, and serve any unavailabilities."""
        name = _point_name(sampling_point)
        if complete or not (self.folder / name).exists():
            text = json.dumps({"complete": complete, "unavailabilities": sampling_point.tolist()})
            with staged(self.folder) as scratch:
                (scratch / name).write_text(text)


def _point_name(sampling_point: Floats) -> str:
    return f"design-{digest(sampling_point)}.json"
