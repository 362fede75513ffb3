"""Hundreds of tests set out from the same few grids. Reading one and solving its listed states are done once.

Both are kept by the content of all that they are given, so a test that changes a number gets a new answer. Drawn
states, and everything that is computed from states, are never kept.
"""

import pickle
import time
from dataclasses import astuple
from hashlib import sha256
from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd

from gridrcm.cases.builtin import SHIPPED
from gridrcm.messages import assume, collect, note, warn
from gridrcm.readers.grid import read_grid
from gridrcm.readers.grid.dc_model import to_network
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


def _once_with_messages(work, *content):
    """What the work said is said again each time. Work that raises is not kept."""

    def heard():
        try:
            with collect() as said:
                return work(), said
        except Exception:
            _say(said)
            raise

    result, said = _once(heard, *content)
    _say(said)
    return result


def _say(said):
    for text in said.notes:
        note(text)
    for text in said.warnings:
        warn(text)
    for assumption in said.assumptions:
        assume(*astuple(assumption))


def _parts(net):
    return {k: None if isinstance(part, pd.DataFrame) and not len(part) else part for k, part in net.items()}


def to_network_once(net, source):
    if type(net) is not pp.pandapowerNet:
        return to_network(net, source)
    return _once_with_messages(lambda: to_network(net, source), "network", _parts(net), source)


def _names_no_file(value):
    if isinstance(value, str):
        return value in (*SHIPPED, "none") and not Path(value).exists()
    return isinstance(value, pd.DataFrame | pd.Series | np.ndarray | list | float | int | None)


def read_grid_once(source, components=None, **options):
    """For the studies only. A case with any file of the test's own is read every time."""
    is_net = type(source) is pp.pandapowerNet
    if not all(map(_names_no_file, (None if is_net else source, components, *options.values()))):
        return read_grid(source, components, **options)
    content = _parts(source) if is_net else source, components, options
    return _once_with_messages(lambda: read_grid(source, components, **options), "grid", content)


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
