"""Hundreds of tests set out from the same few grids. Converting one and solving its listed states are done once.

Both are kept by the content of all that they are given, so a test that changes a number gets a new answer. Drawn
states, and everything that is computed from states, are never kept.
"""

import pickle
import time
from hashlib import sha256

import pandapower as pp
import pandas as pd

from gridrcm.cases.grid.dc_model import to_network
from gridrcm.messages import collect, note, warn
from gridrcm.solvers.reliability.sampling.differences import System
from gridrcm.solvers.reliability.sampling.states import Listed

# With less time than this, a test may be counting on the limit to cut the work short.
AMPLE_SECONDS = 5
_run, _around, _added_in = Listed.run, System.around, System.added_in
_kept = {}


def _once(work, *content):
    """Each caller gets a copy of its own."""
    if (key := sha256(pickle.dumps(content)).digest()) in _kept:
        return pickle.loads(_kept[key])
    if (result := work()) is not None:
        _kept[key] = pickle.dumps(result)
    return result


def to_network_once(net, source):
    if type(net) is not pp.pandapowerNet:
        return to_network(net, source)

    def convert():
        with collect() as said:
            return to_network(net, source), said

    parts = {k: None if isinstance(part, pd.DataFrame) and not len(part) else part for k, part in net.items()}
    network, said = _once(convert, "network", parts, source)
    assert not said.assumptions
    for say, texts in ((note, said.notes), (warn, said.warnings)):
        for text in texts:
            say(text)
    return network


def run_listed_once(batch, evaluator, deadline, saved):
    if saved or deadline - time.monotonic() < AMPLE_SECONDS:
        return _run(batch, evaluator, deadline, saved)
    path = bool(evaluator.dispatch.screen), bool(evaluator.dispatch.compact), evaluator.dispatch.can_relieve
    return _once(lambda: _run(batch, evaluator, deadline, None), batch.name, batch.sharing, path, evaluator.identity())


def _identity(system):
    groups = system.groups
    return (
        type(system.solver),
        system.solver.identity(),
        groups.identity(),
        groups.group_of,
        groups.snapshots.curve.hourly,
    )


def around_once(system, out, step, components, thinning=None, deadline=float("inf")):
    if thinning and thinning.small_mw.any():
        return _around(system, out, step, components, thinning, deadline)
    return _once(lambda: _around(system, out, step, components), "around", _identity(system), out, step, components)


def added_in_once(system, outs, step):
    return _once(lambda: _added_in(system, outs, step), "added", _identity(system), outs, step)
