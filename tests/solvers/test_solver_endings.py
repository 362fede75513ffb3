"""Starts, threads, models with no optimum, Ctrl-C and a killed parent."""

import os
import signal
import subprocess
import sys
import threading

import numpy as np
import pyomo.environ as pyo
import pytest

import gridrcm
from gridrcm import InputError, SolveResult, Status, solve_model
from gridrcm.solvers.generic import find_solver, highs, ipopt, scip
from gridrcm.solvers.generic.interruption import run_interruptibly

MILP_SOLVERS = ["highs", "scip", "gurobi", "cbc"]
FIRST_NODE = {"highs": "mip_max_nodes", "scip": "limits/nodes", "gurobi": "NodeLimit"}


def need(solver):
    try:
        find_solver(solver)
    except InputError:
        pytest.skip(f"{solver} is not installed")


def market_split(*, start):
    """No solver finds a solution unaided. Most variables are continuous, and have no value."""
    random = np.random.default_rng(0)
    weights, known = random.integers(1, 100, (5, 50)), random.integers(0, 2, 50).tolist()
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(50), domain=pyo.Binary, initialize=dict(enumerate(known)) if start else None)
    model.y = pyo.Var(range(400), bounds=(0, 1))
    model.split = pyo.Constraint(range(5), rule=lambda m, r: weights[r] @ list(m.x.values()) == weights[r] @ known)
    model.cover = pyo.Constraint(range(400), rule=lambda m, i: m.y[i] >= m.x[i % 50])
    model.total = pyo.Objective(expr=sum(model.y.values()))
    return model, 8 * sum(known)


@pytest.mark.parametrize("solver", FIRST_NODE)
def test_a_solver_gets_the_start(solver):
    need(solver)
    model, cost = market_split(start=True)
    assert solve_model(model, solver, gap=0.9, options={FIRST_NODE[solver]: 1}).objective <= cost + 1e-6


def test_cbc_reads_the_start(capfd):
    """Not every build can complete one."""
    need("cbc")
    solve_model(market_split(start=True)[0], "cbc", options={"maxNodes": 1}, log=True)
    assert "MIPStart values read" in capfd.readouterr().err


def test_scips_log_reaches_the_real_stderr(capfd, monkeypatch):
    with open(2, "w", closefd=False) as stderr, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", stderr)
        solve_model(endless(pyo.Reals, is_feasible=False), "scip", log=True)
    assert "SCIP Status" in capfd.readouterr().err


def test_highs_takes_any_number_of_threads_between_shedding_lps():
    model, expected = gridrcm.build_model("adequacy", "rbts"), gridrcm.adequacy("rbts", max_states=50, samples=50)
    for options in ({}, {"threads": 1}, {"threads": 3}, {}):
        assert solve_model(model, "highs", options=options).status == "optimal"
    assert gridrcm.adequacy("rbts", max_states=50, samples=50).eens_mwh == expected.eens_mwh


def endless(domain, *, is_feasible=True):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(domain=domain, bounds=(0, None))
    model.y = pyo.Var(range(3), domain=domain, bounds=(0, 1))
    model.link = pyo.Constraint(expr=model.x >= model.y[0])
    model.pairs = pyo.Constraint(range(3), rule=lambda m, i: m.y[i] + m.y[(i + 1) % 3] >= 1)
    model.room = pyo.Constraint(expr=sum(model.y.values()) <= (2 if is_feasible else 1.6))
    model.gain = pyo.Objective(expr=model.x, sense=pyo.maximize)
    return model


@pytest.mark.parametrize("solver", [*MILP_SOLVERS, "ipopt"])
def test_unbounded_and_infeasible_are_told_apart(solver):
    need(solver)
    for domain in [pyo.Reals] if solver == "ipopt" else [pyo.Reals, pyo.Integers]:
        result = solve_model(model := endless(domain), solver)
        assert (result.status, result.objective, result.bound) == ("unbounded", None, None)
        assert model.gain.expr is model.x
    if solver != "ipopt":
        assert solve_model(endless(pyo.Integers, is_feasible=False), solver).status == "infeasible"


def test_what_cannot_be_told_apart_is_called_neither(registries_restored):
    endings = iter([Status.INFEASIBLE_OR_UNBOUNDED, Status.TIME_LIMIT])
    gridrcm.register_solver("unsure", lambda *_: SolveResult(status=next(endings)), solves=["lp"])
    assert solve_model(endless(pyo.Reals), "unsure").status == "infeasible_or_unbounded"


@pytest.mark.parametrize("adapter", [highs, scip], ids=["highs", "scip"])
def test_ctrl_c_stops_the_solver(adapter, monkeypatch):
    stopped = threading.Event()

    def interrupted(solve, cancel):
        threading.Timer(0.1, signal.raise_signal, [signal.SIGINT]).start()
        run_interruptibly(lambda: (solve(), stopped.set()), cancel)

    monkeypatch.setattr(adapter, "run_interruptibly", interrupted)
    with pytest.raises(KeyboardInterrupt):
        solve_model(market_split(start=False)[0], adapter.__name__.rpartition(".")[2], time_limit=120)
    assert stopped.wait(60)


def test_ctrl_c_stops_ipopt_even_in_the_callback_whose_errors_it_drops(monkeypatch):
    need("ipopt")
    stopped, hessian = threading.Event(), ipopt._Callbacks.hessian

    def interrupted(*arguments):
        if not stopped.is_set():
            signal.raise_signal(signal.SIGINT)
            stopped.wait(60)
        return hessian(*arguments)

    monkeypatch.setattr(ipopt._Callbacks, "hessian", interrupted)
    monkeypatch.setattr(ipopt._Callbacks, "stop", lambda _: stopped.set())
    model = endless(pyo.Reals)
    model.gain.expr = -(model.x**2)
    with pytest.raises(KeyboardInterrupt):
        solve_model(model, "ipopt")


def test_an_interrupted_command_exits_130_and_writes_nothing(run, tmp_path, registries_restored):
    gridrcm.register_solver("stopped", lambda *_: signal.raise_signal(signal.SIGINT), solves=["milp"])
    assert not run("typhoon", "rbts-bus6", "--solver", "stopped", "--out", tmp_path / "out", code=130).stdout
    assert not (tmp_path / "out").exists()


def test_workers_do_not_outlive_a_killed_parent():
    script = (
        "import os, time; from gridrcm.solvers.reliability.running.workers import LocalWorkers;"
        "workers = LocalWorkers(); workers.start(1);"
        "print(workers.executor.submit(os.getpid).result(), flush=True); time.sleep(600)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as parent:
        worker = int(parent.stdout.readline())
        parent.kill()
        try:
            parent.communicate(timeout=60)  # returns once no process holds the pipe
        except subprocess.TimeoutExpired:
            os.kill(worker, signal.SIGTERM)
            raise
