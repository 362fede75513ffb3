"""The state engine against a warm-started HiGHS loop."""

from unittest.mock import patch

import numpy as np
from threadpoolctl import threadpool_limits

import gridrcm
from benchmarks.measure import report, timed
from gridrcm.arrays import Counts
from gridrcm.solvers.shedding.compiled import WarmHighs
from gridrcm.solvers.shedding.settler import Settler
from gridrcm.solvers.shedding.topologies import Topologies


def highs_loop(settler: Settler, states: Counts) -> float:
    """The plain way at its best: one HiGHS object, states sorted by topology, only bounds changed."""
    lp, topologies = WarmHighs(settler.compiled), Topologies(settler.groups, settler.grid, states)
    capacity = settler.groups.capacity_mw(states)[settler.compiled.supply_nodes].T.copy()
    last, served = -1, np.zeros(len(states))
    for i, topology in enumerate(topologies.of_state.tolist()):
        if topology != last:
            lp.set_topology(topologies.out[topology])
            last = topology
        lp.solve(capacity[i], 1.0)
        served[i] = -lp.highs.getObjectiveValue()
    return float((np.minimum(capacity.sum(axis=1), settler.load_mw.sum()) - served).sum())


def throughput() -> None:
    with patch.object(Settler, "settle", autospec=True, side_effect=Settler.settle) as settle:
        gridrcm.maintain("rts79")
    engine = loop = count = 0
    with threadpool_limits(1):
        # Batch by batch, so that a drift in the machine's speed falls on both alike.
        for call in settle.call_args_list:
            settler, states = call.args
            fast, settled = timed(lambda: settler.settle(states))  # noqa: B023
            slow, increment_mw = timed(lambda: highs_loop(settler, states))  # noqa: B023
            assert abs(settled.held.increment[:, 0].sum() / 8760 - increment_mw) < 1e-3
            engine, loop, count = engine + fast, loop + slow, count + len(states)
    measured = (
        f"{count / engine:,.0f} against {count / loop:,.0f} a second on {count:,} states, {loop / engine:.1f} times"
    )
    report("RTS states, engine against HiGHS loop", measured, "30 times", loop / engine >= 30)


def main() -> None:
    throughput()
