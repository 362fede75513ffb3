"""An expectation as a reduced decision diagram, which a solver can hold with one constraint a node.

A node asks about one event, whose chance is U. Its value is (1 − U) × a × `if_in` + U × b × `if_out`. The weights
a and b make every node 1 at a reference point. So all nodes are of a like size, and two that differ only in scale are
merged.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.errors import InputError
from gridrcm.models.reliability.expectation import Expectation

ONE = 0  # the node whose value is always 1
# A smaller chance at the reference point would make the weights too unequal for a solver.
LEAST_REFERENCE = 0.01
MOST_NODES = 300_000
DIGITS = 11  # nodes whose weights agree to this many digits are merged


class TooManyNodesError(InputError):
    """The diagram is too large for a model."""


class Node(NamedTuple):
    event: int
    if_in: int
    in_weight: float
    if_out: int
    out_weight: float


@dataclass(frozen=True)
class ExpectationDiagram:
    """Nodes are numbered from 1, each after its children. The expectation is Σ weight × node over the `roots`.

    Events are the components' outages, and then the failure modes, whose chances are fixed.
    """

    nodes: dict[int, Node]
    roots: list[tuple[int, float]]
    mode_chances: list[float]

    def ranges(self, low: Floats, high: Floats) -> tuple[list[float], list[float]]:
        """Lower and upper limits on each node, for unavailabilities from `low` to `high`. At a point they are exact."""
        least_chances = [*low.tolist(), *self.mode_chances]
        greatest_chances = [*high.tolist(), *self.mode_chances]
        ends = list(zip(least_chances, greatest_chances, strict=True))

        def limits(extreme: Callable[[Iterable[float]], float]) -> list[float]:
            values = [1.0]
            for node in self.nodes.values():
                if_in = node.in_weight * values[node.if_in]
                if_out = node.out_weight * values[node.if_out]
                values.append(extreme((1 - chance) * if_in + chance * if_out for chance in ends[node.event]))
            return values

        return limits(min), limits(max)


class _Scaled(NamedTuple):
    """Multiples of nodes. A weight is also the multiple's value at the reference point."""

    nodes: Ints
    weights: Floats

    def take(self, places: Ints) -> "_Scaled":
        return _Scaled(self.nodes[places], self.weights[places])


def diagram_of(expectation: Expectation, reference: Floats) -> ExpectationDiagram:
    """The convolution and the stored states. It leaves out the expectation's `plane`."""
    modes = expectation.groups.mode_probability
    reference = np.clip(reference, LEAST_REFERENCE, 0.5)
    builder = _Builder(np.append(reference, modes))
    parts = [builder.convolution(expectation)]
    if expectation.network.size:
        parts.append(builder.stored_states(expectation))
    roots = [(int(node), float(weight)) for (node,), (weight,) in parts if weight > 0]
    return ExpectationDiagram(builder.nodes, roots, modes.tolist())


class _Builder:
    def __init__(self, chances: Floats) -> None:
        self.chances = chances
        self.nodes: dict[int, Node] = {}

    def convolution(self, expectation: Expectation) -> _Scaled:
        """The recursion over totals of lost capacity."""
        layer = _Scaled(np.full(len(expectation.payoff), ONE), np.maximum(expectation.payoff, 0))
        for event, stay, move, _ in reversed(expectation.table.stages):
            layer = self._ask(event, layer.take(stay), layer.take(move))
        return layer

    def stored_states(self, expectation: Expectation) -> _Scaled:
        """The states form a tree, which branches on the number out in each group in turn."""
        groups = expectation.groups
        states = expectation.network
        counts = states.counts.toarray()
        branch_of_state = np.zeros(states.size, int)
        branchings = []
        for group, size in enumerate(groups.sizes.tolist()):
            key_of_state = branch_of_state * (size + 1) + counts[:, group]
            keys, branch_of_state = np.unique(key_of_state, return_inverse=True)
            parents, numbers_out = np.divmod(keys, size + 1)
            branchings.append((groups.members[group, :size], parents, numbers_out))
        amounts = np.bincount(branch_of_state, np.exp(states.log_coefficients)).astype(float)
        layer = _Scaled(np.full(len(amounts), ONE), amounts)
        for members, parents, numbers_out in reversed(branchings):
            layer = self._ask_group(members, parents, numbers_out, layer)
        return layer

    def _ask_group(self, members: Ints, parents: Ints, numbers_out: Ints, children: _Scaled) -> _Scaled:
        """A node for each parent. It asks about the members one by one, and leads to the child for the number out."""
        shape = (len(members) + 1, parents.max() + 1)
        nodes = np.full(shape, ONE)
        weights = np.zeros(shape)
        nodes[numbers_out, parents] = children.nodes
        weights[numbers_out, parents] = children.weights
        by_number_out = list(map(_Scaled, nodes, weights))
        for member in members.tolist():
            pairs = pairwise(by_number_out)
            by_number_out = [self._ask(member, same, one_more) for same, one_more in pairs]
        return by_number_out[0]

    def _ask(self, event: int, if_in: _Scaled, if_out: _Scaled) -> _Scaled:
        """A node for each distinct pair of answers. Where the event changes nothing, there is none."""
        chance = self.chances[event]
        values = (1 - chance) * if_in.weights + chance * if_out.weights
        is_same = (if_in.nodes == if_out.nodes) & np.isclose(if_in.weights, if_out.weights, rtol=0.1**DIGITS, atol=0)
        asked = np.flatnonzero(~is_same & (values > 0))
        weights = np.column_stack([if_in.weights[asked], if_out.weights[asked]]) / values[asked, None]
        children = np.column_stack([if_in.nodes[asked], if_out.nodes[asked]])
        keys = np.column_stack([children, np.log(np.maximum(weights, 1e-300)).round(DIGITS)])
        _, examples, places = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        first = len(self.nodes) + 1
        if first + len(examples) > MOST_NODES:
            raise TooManyNodesError(
                f"exact EENS needs more than {MOST_NODES:,} constraints here; use the formulation options"
            )
        distinct = zip(children[examples].tolist(), weights[examples].tolist(), strict=True)
        for number, ((in_node, out_node), (in_weight, out_weight)) in enumerate(distinct, first):
            self.nodes[number] = Node(event, in_node, in_weight, out_node, out_weight)
        nodes = np.where(values > 0, if_in.nodes, ONE)
        nodes[asked] = first + places.ravel()
        return _Scaled(nodes, values)
