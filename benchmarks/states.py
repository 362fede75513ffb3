"""The state engine against a warm-started HiGHS loop."""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np
from threadpoolctl import threadpool_limits

import gridrcm
from benchmarks.measure import medians, report, timed
from gridrcm.arrays import Counts
from gridrcm.models.reliability.copper_plate import ENERGY
from gridrcm.solvers.reliability.dispatch.full_lp import BasisReuse, WarmHighs
from gridrcm.solvers.reliability.dispatch.screen import BatchScreen
from gridrcm.solvers.reliability.dispatch.topologies import Topologies
from gridrcm.solvers.reliability.sampling.states import EvaluatedStates, StateEvaluator


def highs_loop(evaluator: StateEvaluator, states: Counts) -> float:
    """The plain way at its best: one HiGHS object, states sorted by topology, only bounds changed."""
    model = evaluator.dispatch.lp
    conditions = evaluator.groups.conditions(states)
    lp = WarmHighs(model)
    capacity = conditions.capacity_mw[model.supply_nodes].T.copy()
    last_topology = -1
    served = np.zeros(len(states))
    load = model.served_limits(conditions.load_mw[:, 0])
    for i, topology in enumerate(conditions.topology.tolist()):
        if topology != last_topology:
            lp.set_topology(~conditions.in_service[topology])
            last_topology = topology
        lp.solve(capacity[i], load)
        served[i] = -lp.highs.getObjectiveValue()
    return float((np.minimum(capacity.sum(axis=1), load.sum()) - served).sum())


def throughput() -> None:
    with patch.object(StateEvaluator, "evaluate", autospec=True, side_effect=StateEvaluator.evaluate) as evaluate:
        gridrcm.maintain("rts79", workers=1)
    engine_seconds = 0.0
    loop_seconds = 0.0
    count = 0
    with threadpool_limits(1):
        # Batch by batch, so that a drift in the machine's speed falls on both alike.
        for call in evaluate.call_args_list:
            evaluator, states, _ = call.args
            by_engine, evaluated = timed(partial(evaluator.evaluate, states))
            by_loop, increment_mw = timed(partial(highs_loop, evaluator, states))
            assert abs(_added_mwh(evaluated) / 8760 - increment_mw) < 1e-3
            engine_seconds += by_engine
            loop_seconds += by_loop
            count += len(states)
    speedup = loop_seconds / engine_seconds
    rates = f"{count / engine_seconds:,.0f} against {count / loop_seconds:,.0f} a second"
    measured = f"{rates} on {count:,} states, {speedup:.1f} times"
    report("RTS states, engine against HiGHS loop", measured, "30 times", speedup >= 30)


def _added_mwh(evaluated: EvaluatedStates) -> float:
    return evaluated.losses.increment[:, ENERGY].sum()


def _without_screen(evaluator: StateEvaluator) -> AbstractContextManager[Any]:
    def clears_none(screen: BatchScreen, conditions: Any, topologies: Topologies) -> Any:
        return np.zeros(len(topologies.of_state), bool)

    return patch.object(BatchScreen, "clears", clears_none)


def _without_rerouting(evaluator: StateEvaluator) -> AbstractContextManager[Any]:
    """The screen and the knapsack then settle only the states with every branch in."""

    def intact_only(screen: BatchScreen, injections: Any, topologies: Topologies, rows: Any) -> Any:
        is_intact = ~topologies.out.any(axis=1)
        return screen.grid.flows(injections), is_intact[topologies.of_state[rows]]

    return patch.object(BatchScreen, "_flows", intact_only)


def _without_reuse(evaluator: StateEvaluator) -> AbstractContextManager[Any]:
    """A basis still serves its own state's run of load levels, but no other state."""
    together = BasisReuse.evaluate

    def one_by_one(reuse: BasisReuse, out: Any, states: Any, capacity_mw: Any, load_mw: Any) -> Any:
        segments = []
        for i in range(len(states)):
            segments += together(reuse, out, states[i : i + 1], capacity_mw[i : i + 1], load_mw)
        return segments

    return patch.object(BasisReuse, "evaluate", one_by_one)


ABLATIONS: dict[str, Callable[[StateEvaluator], AbstractContextManager[Any]]] = {
    "nothing": lambda _: nullcontext(),
    "screen": _without_screen,
    "knapsack": lambda evaluator: patch.object(evaluator.dispatch, "can_relieve", False),
    "rerouting": _without_rerouting,
    "basis reuse": _without_reuse,
}


def ablation(case: str, load_profile: str | None, rounds: int = 3) -> None:
    """Processor time with one short cut off, over that with all on, for every third batch that `maintain` solves."""
    with patch.object(StateEvaluator, "evaluate", autospec=True, side_effect=StateEvaluator.evaluate) as evaluate:
        gridrcm.maintain(case, load_profile=load_profile, workers=1)
    evaluator = evaluate.call_args.args[0]
    batches = [call.args[1] for call in evaluate.call_args_list][2::3]
    energies = []

    def seconds(without: str) -> float:
        with ABLATIONS[without](evaluator), threadpool_limits(1):
            began = time.process_time()
            energies.append(sum(_added_mwh(evaluator.evaluate(states)) for states in batches))
            return time.process_time() - began

    found = medians({name: partial(seconds, name) for name in ABLATIONS}, rounds)
    np.testing.assert_allclose(energies, energies[0], rtol=1e-6)
    whole = found.pop("nothing")
    ratios = ", ".join(f"{name} {taken / whole:.2f}" for name, taken in found.items())
    load = "under the load curve" if load_profile else "at peak"
    report(f"{case} {load}, {sum(map(len, batches)):,} states in {whole:.3f} s; times as long without", ratios)


def main() -> None:
    throughput()
    for case in ("rbts", "rts79"):
        for load_profile in (None, "rts79"):
            ablation(case, load_profile)
