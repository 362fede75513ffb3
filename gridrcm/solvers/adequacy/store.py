"""Solved states on disk: a folder for each network and load, and a file for each batch."""

import hashlib
import json
import zipfile
import zlib
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from gridrcm.arrays import Floats
from gridrcm.files import check_writable, staged
from gridrcm.messages import warn
from gridrcm.models.adequacy.held_states import HeldStates
from gridrcm.models.adequacy.outages import chi_squared
from gridrcm.solvers.shedding.settler import Settled, Settler

# Format 1 differs only in its nodes' shares, which were no dispatch and are not used.
FORMAT, OLDER_FORMAT = 2, 1
SPARSE_PARTS = ("data", "indices", "indptr", "shape")
# The χ² distance up to which a sample drawn for other unavailabilities still serves.
FARTHEST_DESIGN = 3.0


def digest(*parts: Any) -> str:
    """A name that any change to these numbers changes."""
    hashed = hashlib.sha256()
    for part in parts:
        array = np.ascontiguousarray(part, "u1" if getattr(part, "dtype", None) == np.uint8 else "<f8")
        hashed.update(str(array.shape).encode() + array.tobytes())
    return hashed.hexdigest()[:32]


class StateStore:
    """Everything is named by a digest of all that it depends on, so a stale file is never found."""

    def __init__(self, root: Path, settler: Settler) -> None:
        check_writable(root)
        identity = digest(*settler.identity())
        self.folder, self.older = (root / f"format-{number}-{identity}" for number in (FORMAT, OLDER_FORMAT))
        self.reused = 0

    def load(self, name: str) -> Settled | None:
        paths = (folder / f"{name}.npz" for folder in (self.folder, self.older))
        if (path := next(filter(Path.exists, paths), None)) is None:
            return None
        try:
            with np.load(path, allow_pickle=False) as stored:
                if stored["key"] != f"{path.parent.name}/{name}":
                    raise ValueError("it was saved under another name")
                held = HeldStates(*(_read(stored, field.name) for field in fields(HeldStates)))
                states, solves, trials = stored["totals"].tolist()
                settled = Settled(held, states, solves, trials, bool(stored.get("is_shared", False)))
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error) as error:
            warn(f"{path} cannot be used ({error}), so its states are solved again.")
            return None
        self.reused += settled.states
        return settled

    def save(self, name: str, settled: Settled) -> None:
        arrays: dict[str, Any] = {
            "key": f"{self.folder.name}/{name}",
            "totals": [settled.states, settled.solves, settled.trials],
            "is_shared": settled.is_shared,
        }
        for key, value in vars(settled.held).items():
            arrays |= (
                {f"{key}.{part}": getattr(value, part) for part in SPARSE_PARTS}
                if sparse.issparse(value)
                else {key: value}
            )
        with staged(self.folder) as scratch:
            np.savez_compressed(scratch / f"{name}.npz", allow_pickle=False, **arrays)

    def design_for(self, wanted: Floats) -> Floats:
        """The unavailabilities that saved states were chosen for, if they serve these too; or else these."""
        nearest, least = wanted, FARTHEST_DESIGN
        for path in sorted([*self.older.glob("design-*.json"), *self.folder.glob("design-*.json")]):
            try:
                saved = json.loads(path.read_bytes())
                design = np.array(saved["unavailabilities"], float).reshape(-1, wanted.shape[1])
                if path.name != _design_name(design):
                    raise ValueError("it has been changed")
            except (OSError, ValueError, KeyError, TypeError) as error:
                warn(f"{path} cannot be used ({error}).")
                continue
            if (distance := 0.0 if saved.get("complete") else chi_squared(wanted, design).min(axis=1).max()) <= least:
                nearest, least = design, distance
        return nearest

    def save_design(self, design: Floats, *, complete: bool) -> None:
        """`complete` states are all that there are, and serve any unavailabilities."""
        if complete or not (self.folder / _design_name(design)).exists():
            with staged(self.folder) as scratch:
                (scratch / _design_name(design)).write_text(
                    json.dumps({"complete": complete, "unavailabilities": design.tolist()})
                )


def _design_name(design: Floats) -> str:
    return f"design-{digest(design)}.json"


def _read(stored: Any, key: str) -> Any:
    if key in stored:
        return stored[key]
    *parts, shape = (stored[f"{key}.{part}"] for part in SPARSE_PARTS)
    matrix = sparse.csr_array(tuple(parts), shape=tuple(shape))
    matrix.check_format()
    return matrix
