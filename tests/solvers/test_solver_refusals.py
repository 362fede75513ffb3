"""A part of a model reaches the solver, or is refused by name."""

import pyomo.environ as pyo
import pytest
from pyomo.dae import ContinuousSet, DerivativeVar
from pyomo.gdp import Disjunction
from pyomo.mpec import Complementarity, complements
from pyomo.network import Arc, Port

import gridrcm
from gridrcm.solvers.generic import SOLVERS
from gridrcm.solvers.matrices import Matrices


def logical(m):
    m.flag = pyo.BooleanVar()
    return pyo.LogicalConstraint(expr=m.flag.implies(m.v[0] <= 0) & m.flag)


def derivative(m):
    m.time = ContinuousSet(bounds=(0, 1))
    m.level = pyo.Var(m.time)
    return DerivativeVar(m.level)


def arc(m):
    m.zero = pyo.Var(bounds=(0, 0))
    m.start, m.end = Port(initialize={"flow": m.v[0]}), Port(initialize={"flow": m.zero})
    return Arc(ports=(m.start, m.end))


PARTS = {
    "SOS constraint": lambda m: pyo.SOSConstraint(var=m.v, sos=1),
    "logical constraint": logical,
    "disjunction": lambda m: Disjunction(expr=[[m.v[0] <= 0], [m.v[1] <= 0]]),
    "complementarity": lambda m: Complementarity(expr=complements(m.v[0] >= 0, m.v[1] >= 0)),
    "second objective": lambda m: pyo.Objective(expr=m.v[0]),
    "discrete domain": lambda m: pyo.Var(domain=pyo.RangeSet(0, 10, 5)),
    "derivative or integral": derivative,
    "Arc": arc,
}


def model_with(part):
    m = pyo.ConcreteModel()
    m.v = pyo.Var([0, 1], bounds=(0, 1))
    m.total = pyo.Objective(expr=m.v[0] + m.v[1], sense=pyo.maximize)
    m.inner = pyo.Block()
    m.inner.special = PARTS[part](m)
    return m


@pytest.fixture(params=["highs", "scip", "ipopt"])
def solver(request):
    if not SOLVERS[request.param].is_installed:
        pytest.skip(f"{request.param} is not installed")
    return request.param


@pytest.mark.parametrize("part", PARTS)
def test_a_part_is_honoured_or_refused_by_name(solver, part):
    if (solver, part) == ("scip", "SOS constraint"):
        assert gridrcm.solve_model(model_with(part), solver).objective == pytest.approx(1)
    else:
        with pytest.raises(gridrcm.InputError, match=f"{solver} cannot take the {part} 'inner.special"):
            gridrcm.solve_model(model_with(part), solver)


@pytest.mark.parametrize("part", list(PARTS)[1:])
def test_files_and_matrices_refuse_too(part, tmp_path):
    with pytest.raises(gridrcm.InputError, match=part):
        gridrcm.write_model(model_with(part), tmp_path / "model.nl")
    assert not list(tmp_path.iterdir())
    with pytest.raises(gridrcm.InputError, match=part):
        Matrices(model_with(part))


@pytest.mark.parametrize("part", ["SOS constraint", "complementarity", "second objective"])
def test_a_deactivated_part_is_no_obstacle(solver, part):
    model = model_with(part)
    model.inner.deactivate()
    assert gridrcm.solve_model(model, solver).objective == pytest.approx(2)


@pytest.mark.parametrize(
    ("part", "transformation"),
    [("disjunction", "gdp.bigm"), ("Arc", "network.expand_arcs")],
)
def test_the_remedy_works(part, transformation):
    model = model_with(part)
    pyo.TransformationFactory(transformation).apply_to(model)
    assert gridrcm.solve_model(model, "highs").objective == pytest.approx(1)


def test_an_lp_fast_path_does_not_relax_an_integer():
    model = model_with("second objective")
    model.inner.deactivate()
    model.v[1].domain = pyo.Binary
    with pytest.raises(gridrcm.InputError, match=r"continuous variables only, not 'v\[1\]'"):
        Matrices(model)
