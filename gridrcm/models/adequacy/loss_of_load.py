"""Solved states in which the network makes a difference. The rest need not be kept."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from scipy import sparse

from gridrcm.arrays import Floats, Ints

SPARSE_PARTS = ("data", "indices", "indptr", "shape")


@dataclass(frozen=True)
class LossOfLoadStates:
    """A row a state. Amounts are a year's energy, hours and rises, were the state to last all year."""

    counts: Any  # sparse, states by groups
    log_weight: Floats  # 0 if enumerated; minus the log of the chance of drawing it if sampled
    increment: Floats  # beyond `convolved`
    convolved: Floats  # what the convolution already counts for the state
    node_energy: Any  # sparse, states by nodes
    node_hours: Any

    def __len__(self) -> int:
        return len(self.log_weight)

    def take(self, rows: Ints) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @classmethod
    def empty(cls, groups: int, nodes: int) -> Self:
        counts, by_node = sparse.csr_array((0, groups), dtype=np.uint8), sparse.csr_array((0, nodes))
        return cls(counts, np.zeros(0), np.zeros((0, 3)), np.zeros((0, 3)), by_node, by_node)

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        columns = ([getattr(part, field.name) for part in parts] for field in fields(cls))
        return cls(*(sparse.vstack(c, format="csr") if sparse.issparse(c[0]) else np.concatenate(c) for c in columns))

    def arrays(self) -> dict[str, Any]:
        """As plain arrays, to save."""
        arrays: dict[str, Any] = {}
        for key, value in vars(self).items():
            is_sparse = sparse.issparse(value)
            arrays |= {f"{key}.{part}": getattr(value, part) for part in SPARSE_PARTS} if is_sparse else {key: value}
        return arrays

    @classmethod
    def restore(cls, arrays: Mapping[str, Any]) -> Self:
        return cls(*(_restored(arrays, field.name) for field in fields(cls)))


def _restored(arrays: Mapping[str, Any], key: str) -> Any:
    if key in arrays:
        return arrays[key]
    *parts, shape = (arrays[f"{key}.{part}"] for part in SPARSE_PARTS)
    matrix = sparse.csr_array(tuple(parts), shape=tuple(shape))
    matrix.check_format()
    return matrix
