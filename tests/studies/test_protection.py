"""Reference values are for the scheme of Guo, Lü and Wang."""

import itertools
from dataclasses import astuple

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from grids import probabilities

import gridrcm
from gridrcm import FuzzyNumber
from gridrcm.cases.builtin import DATA
from gridrcm.models.protection import structure

SIX = ["a", "b", "c", "d", "mu", "nu"]


def substation():
    return {name: pd.read_csv(DATA / "substation220" / f"{name}.csv") for name in ("components", "paths")}


def close(expected):
    return pytest.approx(expected, abs=6e-7)


def crisp_scheme(reliability, functions):
    rows = [
        (f"{f}.{i}", f, " ".join(f"C{k}" for k in path))
        for f, paths in enumerate(functions)
        for i, path in enumerate(paths)
    ]
    return {
        "components": pd.DataFrame(
            {"component": [f"C{k}" for k in range(len(reliability))], "reliability": reliability}
        ),
        "paths": pd.DataFrame(rows, columns=["path", "function", "components"]),
    }


def test_reference_values(run_json):
    answer = run_json("protection", "substation220")
    assert [answer["system"][key] for key in SIX] == close([0.987858, 0.988165, 0.988467, 0.988770, 0.8, 0.15])
    paths = {path["name"]: [path[key] for key in SIX] for path in answer["paths"]}
    assert paths["SV1"] == close([0.958659, 0.960509, 0.962162, 0.964011, 0.8, 0.15])
    assert paths["SV3"] == close([0.960226, 0.961196, 0.962454, 0.963717, 0.82, 0.15])
    assert paths["SV8"] == close([0.959632, 0.960800, 0.962063, 0.963328, 0.82, 0.15])
    assert paths["GOOSE1"] == close([0.982883, 0.983870, 0.984463, 0.985055, 0.8, 0.14])
    assert "".join(name[-1] for name in paths) == "4321" + "37482615"
    importance = {row["name"]: row["birnbaum"] for row in answer["importance"]}
    assert [importance[name] for name in ("BR", "TS", "MU2", "SW1")] == close(
        [0.998676, 0.989577, 0.00616741, 0.0001904]
    )
    assert answer["single_points_of_failure"] == ["BR", "TS"]
    assert answer["duplication"][0]["name"] == "BR"


def test_both_instrument_transformers_needed_side_by_side():
    strict = substation()
    strict["paths"]["components"] = strict["paths"]["components"].str.replace(r"MI\d", "MI1 MI2", regex=True)
    other = gridrcm.protection("substation220", versus=strict).comparison.query("side == 'versus'").iloc[0]
    assert other[SIX[:4]].tolist() == close([0.985786, 0.986486, 0.987183, 0.987979])
    assert other["single_points_of_failure"] == ("BR", "MI1", "MI2", "TS")


@pytest.mark.parametrize("seed", range(20))
def test_random_structures_equal_brute_force(seed):
    random, size = np.random.default_rng(seed), 8
    reliability = random.uniform(0.3, 1, size)
    functions = [
        [random.choice(size, random.integers(1, 5), replace=False) for _ in range(random.integers(1, 7))]
        for _ in range(1 + seed % 3)
    ]
    states = np.array(list(itertools.product([False, True], repeat=size)))
    each = [np.any([states[:, path].all(axis=1) for path in paths], axis=0) for paths in functions]
    works = np.all(each, axis=0)

    def with_one(k, value):
        return probabilities(states, np.where(np.arange(size) == k, value, reliability)) @ works

    result = gridrcm.protection(crisp_scheme(reliability, functions))
    assert astuple(result.system) == pytest.approx((probabilities(states, reliability) @ works,) * 4 + (1, 0))
    np.testing.assert_allclose(result.functions["a"], each @ probabilities(states, reliability))
    np.testing.assert_allclose(
        result.importance.sort_values("name")["birnbaum"],
        [with_one(k, 1) - with_one(k, 0) for k in range(size)],
        atol=1e-12,
    )
    gains = [with_one(k, 1 - (1 - r) ** 2) - with_one(k, r) for k, r in enumerate(reliability)]
    np.testing.assert_allclose(result.duplication.sort_values("name")["gain"], gains, atol=1e-12)
    cuts = [frozenset(f"C{k}" for k in np.flatnonzero(~state)) for state in states[~works]]
    minimal = {cut for cut in cuts if not any(other < cut for other in cuts)}
    assert set(map(frozenset, result.cut_sets["components"])) == minimal
    assert result.cut_set_count == len(minimal)
    assert set(result.single_points_of_failure) == {name for cut in minimal if len(cut) == 1 for name in cut}


def test_the_order_of_rows_changes_nothing_but_the_published_weighting():
    shuffled = {name: table.sample(frac=1, random_state=1) for name, table in substation().items()}
    assert gridrcm.protection(shuffled).to_dict() == gridrcm.protection(substation()).to_dict()
    weighted = gridrcm.protection("substation220", published_weighting=True)
    assert "".join(weighted.paths["name"].str[-1]) == "4321" + "87654321"
    assert any("place in the list" in warning for warning in weighted.warnings)


def test_a_path_that_is_not_minimal_is_reported_and_harmless():
    padded = substation()
    padded["components"].loc[99] = ["X", 0.1, 0.2, 0.3, 0.4, 0.1, 0.9]
    padded["paths"].loc[99] = ["LONG", "GOOSE", "PR1 X IT1 BR TS"]
    result, plain = gridrcm.protection(padded), gridrcm.protection("substation220")
    assert result.system == plain.system
    assert result.paths["rank"].dropna().tolist() == plain.paths["rank"].tolist()
    assert any("LONG (holds GOOSE1)" in warning for warning in result.warnings)


def drawn_substation():
    listed = substation()
    arcs = {arc for cell in listed["paths"]["components"] for arc in itertools.pairwise(cell.split()[:-1])}
    functions = {
        "function": ["SV", "GOOSE"],
        "sources": ["MI1 MI2", "PR1, PR2"],
        "sinks": ["PR1 PR2", "BR"],
        "requires": "TS",
    }
    return {
        "components": listed["components"],
        "links": pd.DataFrame(sorted(arcs), columns=["from", "to"]),
        "functions": pd.DataFrame(functions),
    }


def test_links_give_the_listed_paths():
    drawn, listed = gridrcm.protection(drawn_substation()), gridrcm.protection("substation220")
    assert set(drawn.paths["components"]) == set(listed.paths["components"])
    assert drawn.system == listed.system


@pytest.mark.parametrize("seed", range(8))
def test_derived_paths_are_the_minimal_simple_paths(seed):
    graph = nx.gnm_random_graph(9, 20, seed=seed, directed=seed % 2)
    links = pd.DataFrame(
        [(f"C{u}", f"C{v}", "no" if seed % 2 else "Yes") for u, v in graph.edges], columns=["from", "to", "two_way"]
    )
    functions = pd.DataFrame({"function": ["f"], "sources": "C0 C1", "sinks": "C7 C8"})
    paths = gridrcm.protection(
        {"components": crisp_scheme([0.9] * 9, [])["components"], "links": links, "functions": functions}
    ).paths
    simple = {
        frozenset(f"C{k}" for k in path) for source in (0, 1) for path in nx.all_simple_paths(graph, source, [7, 8])
    }
    assert set(map(frozenset, paths["components"][paths["minimal"]])) == {
        p for p in simple if not any(q < p for q in simple)
    }


def test_fuzzy_arithmetic_by_hand():
    x, y = FuzzyNumber(1, 2, 3, 5, 0.8, 0.1), FuzzyNumber(1, 1, 2, 2, 0.6, 0.3)
    assert (x + y, x - y, x * y) == tuple(
        FuzzyNumber(*v, 0.6, 0.3) for v in ((2, 3, 5, 7), (0, 1, 1, 3), (1, 2, 6, 10))
    )
    assert astuple(2 * x) == pytest.approx((2, 4, 6, 10, 0.96, 0.01))
    assert x.distance(y) == y.distance(x) == pytest.approx((0.4 + 2.1 + 2.5 + 5.9) / 8)
    np.testing.assert_allclose(x.membership([0, 1.5, 2.5, 4, 6]), [0, 0.4, 0.8, 0.4, 0])
    np.testing.assert_allclose(x.non_membership([0, 1.5, 2.5, 4, 6]), [1, 0.55, 0.1, 0.55, 1])
    assert FuzzyNumber.crisp(0.9).membership([0.8, 0.9, 1]).tolist() == [0, 1, 0]


def test_a_structure_past_the_size_limit_is_refused(monkeypatch):
    monkeypatch.setattr(structure, "WORKING_NODES", 20_000)
    random = np.random.default_rng(0)
    tangle = [[random.choice(80, 4, replace=False) for _ in range(300)]]
    with pytest.raises(gridrcm.InputError, match="past the size limit"):
        gridrcm.protection(crisp_scheme([0.9] * 80, tangle))


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        (
            "components",
            "TS,0.9985,0.9986",
            "TS,0.9985,0.9984",
            "row 2, column 'b': for TS, the vertices are out of order",
        ),
        ("components", "0.999,0.9,0.1", "0.999,0.9,0.2", "row 2, column 'nu': for TS, mu + nu is 1.1"),
        ("components", "MI2", "mi1", "row 4, column 'component': duplicate of row 3"),
        ("components", "0.999,0.9,0.1", "1.2,0.9,0.1", "row 2, column 'd': must be at most 1"),
        ("paths", "PR1 IT1", "PR1 IT9", "row 2, column 'components': unknown component 'IT9'"),
        ("paths", "GOOSE1,GOOSE,PR1 IT1 BR TS", "X1,TRIP,", "no path for the function TRIP"),
    ],
)
def test_bad_schemes_are_named(run, exported, file, old, new, cause):
    path = exported("substation220") / f"{file}.csv"
    path.write_text(path.read_text().replace(old, new, 1))
    assert cause in run("protection", path.parent, code=2).stderr


def test_a_function_that_no_links_serve_is_named():
    drawn = drawn_substation()
    drawn["links"] = drawn["links"].query("to != 'BR'")
    with pytest.raises(gridrcm.InputError, match="the function GOOSE has no path"):
        gridrcm.protection(drawn)
