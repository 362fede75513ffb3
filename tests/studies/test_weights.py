"""Reference values are for the data of Bahrami, Rastegar and Dehghanian."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import gridrcm

CRISP = ["bwm-linear", "bwm-nonlinear"]
FUZZY_SCALE = {1: (1, 1, 1), 2: (2 / 3, 1, 1.5), 9: (4.5, 4.5, 4.5)} | {
    s: ((s - 1) / 2, s / 2, (s + 1) / 2) for s in range(3, 9)
}
quick = settings(max_examples=15, deadline=None, derandomize=True, database=None)


def table(from_best, to_worst, expert=1):
    names = [f"C{j}" for j in range(len(from_best))]
    return pd.DataFrame({"expert": expert, "criterion": names, "best_to_this": from_best, "this_to_worst": to_worst})


def pairwise(values):
    pairs = [("A", "B"), ("A", "C"), ("B", "C")][: len(values)]
    return pd.DataFrame(
        [(1, *pair, value) for pair, value in zip(pairs, values, strict=True)],
        columns=["expert", "criterion", "versus", "value"],
    )


@st.composite
def answers(draw):
    top = draw(st.integers(2, 9))
    middle = draw(st.lists(st.tuples(st.integers(1, top), st.integers(1, top)), max_size=5))
    return table(*zip((1, top), *middle, (top, 1), strict=True))


def comparisons(frame, result):
    best, worst = (frame["criterion"].tolist().index(result.experts[role][0]) for role in ("best", "worst"))
    pairs = [(best, j, a) for j, a in enumerate(frame["best_to_this"])] + [
        (j, worst, a) for j, a in enumerate(frame["this_to_worst"])
    ]
    return [pair for pair in pairs if pair[0] != pair[1]]


def fuzzy_residuals(pairs):
    return [(3 * i + s, 3 * j + 2 - s, FUZZY_SCALE[a][s]) for i, j, a in pairs for s in range(3)]


@pytest.mark.parametrize(
    ("method", "xi", "mean"),
    [
        (
            "bwm-linear",
            [0.051907, 0.126506, 0.065041, 0.105263, 0.095890, 0.071429],
            [0.195019, 0.207452, 0.459074, 0.138455],
        ),
        ("bwm-nonlinear", [0.678175, 1.876894, 0.627719, 0.807418, 1.000000, 0.837722], None),
        (
            "fbwm",
            [0.283882, 0.500000, 0.146148, 0.063508, 0.436492, 0.236068],
            [0.215676, 0.219176, 0.372642, 0.192506],
        ),
    ],
)
def test_reference_optima(method, xi, mean):
    result = gridrcm.weights("feeders20", method=method)
    np.testing.assert_allclose(result.experts["xi"], xi, atol=6e-7)
    if mean:
        np.testing.assert_allclose(list(result.weights.values()), mean, atol=6e-7)


def test_reference_canonical_points_ranges_and_warnings():
    result = gridrcm.weights("feeders20")
    expected = [
        [0.155635, 0.142328, 0.568504, 0.133533],
        [0.314227, 0.146365, 0.447976, 0.091432],
        [0.142633, 0.221029, 0.336335, 0.300002],
        [0.186971, 0.182531, 0.370196, 0.260302],
        [0.360032, 0.251726, 0.212991, 0.175250],
        [0.134556, 0.371074, 0.299850, 0.194519],
    ]
    np.testing.assert_allclose(result.details["weight"], np.ravel(expected), atol=6e-7)
    np.testing.assert_allclose(result.details.loc[4, ["low", "high"]].tolist(), [0.280832, 0.355985], atol=6e-7)
    np.testing.assert_allclose(
        result.experts["xi"] / result.experts["consistency_ratio"], [8.04, 8.04, 6, 5.29, 6, 6.69], atol=0.006
    )
    assert [warning.split("'")[0] for warning in result.warnings if "opposite" in warning] == ["Expert 1", "Expert 5"]
    assert result.experts.loc[3, ["input_consistency", "input_threshold"]].tolist() == pytest.approx([5 / 12, 0.1529])


@pytest.mark.parametrize(("method", "solver"), [("fbwm", "ipopt"), ("bwm-nonlinear", "scip")])
def test_the_direct_forms_agree_with_the_global_method(method, solver):
    direct = gridrcm.weights("feeders20", method=method, solver=solver)
    assert direct.weights == pytest.approx(gridrcm.weights("feeders20", method=method).weights)
    assert set(direct.experts["status"]) == {"optimal" if solver == "scip" else "local_optimum"}


@quick
@given(answers())
def test_fuzzy_weights_attain_their_consistency_and_nothing_beats_it(frame):
    result = gridrcm.weights(frame)
    parts, xi = result.details[["l", "m", "u"]].to_numpy(), result.experts["xi"][0]
    residuals, unit = fuzzy_residuals(comparisons(frame, result)), np.eye(parts.size)
    assert max(abs(parts.flat[i] / parts.flat[j] - a) for i, j, a in residuals) == pytest.approx(xi, abs=1e-9)
    assert (np.diff(parts) >= -1e-9).all()
    assert (parts @ [1, 4, 1]).sum() == pytest.approx(6)
    rows = [side * (unit[i] - a * unit[j]) - (xi - 1e-5) * unit[j] for i, j, a in residuals for side in (1, -1)]
    rows += [unit[p] - unit[p + 1] for p in range(parts.size) if p % 3 < 2]
    assert not linprog(np.zeros(parts.size), rows, np.zeros(len(rows)), bounds=(1, None)).success


@quick
@given(answers(), st.sampled_from(CRISP))
def test_crisp_weights_attain_their_consistency(frame, method):
    result = gridrcm.weights(frame, method=method)
    w = list(result.weights.values())
    worst = max(
        abs(w[i] - a * w[j]) / (1 if method == "bwm-linear" else w[j]) for i, j, a in comparisons(frame, result)
    )
    assert worst == pytest.approx(result.experts["xi"][0], abs=1e-9)


@quick
@given(answers(), answers(), st.sampled_from([*CRISP, "fbwm"]), st.integers(0, 99))
def test_the_order_of_rows_changes_nothing(one, other, method, seed):
    frame = pd.concat([one, other.assign(expert=2)]) if len(one) == len(other) else one
    shuffled = gridrcm.weights(frame.sample(frac=1, random_state=seed), method=method)
    assert shuffled.weights == pytest.approx(gridrcm.weights(frame, method=method).weights, abs=1e-12)


@quick
@given(st.lists(st.floats(1, 9), min_size=2, max_size=7), st.sampled_from(CRISP))
def test_consistent_judgements_give_exact_weights(values, method):
    true = np.round(values, 2)
    result = gridrcm.weights(table(true.max() / true, true / true.min()), method=method)
    np.testing.assert_allclose(list(result.weights.values()), true / true.sum(), atol=1e-7)
    assert result.experts["consistency_ratio"][0] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("method", [*CRISP, "fbwm"])
def test_ties_and_two_criteria(method):
    assert list(gridrcm.weights(table([1, 1, 1], [1, 1, 1]), method=method).weights.values()) == pytest.approx(
        [1 / 3] * 3
    )
    assert list(gridrcm.weights(table([1, 1, 9, 9], [9, 9, 1, 1]), method=method).weights.values()) == pytest.approx(
        [9 / 22, 9 / 22, 2 / 22, 2 / 22] if method == "fbwm" else [0.45, 0.45, 0.05, 0.05]
    )
    two = gridrcm.weights(table([1, 4], [4, 1]), method=method)
    assert two.experts["xi"][0] == pytest.approx(0, abs=1e-9)
    assert two.weights["C0"] == pytest.approx(2 / 3 if method == "fbwm" else 0.8, abs=0.01)


def test_terms_and_unequal_experts():
    assert (
        gridrcm.weights(table(["EI", "fi", "AI"], ["AI", "WI", "EI"])).weights
        == gridrcm.weights(table([1, 4, 8], [8, 2, 1])).weights
    )
    panel = pd.concat([table([1, 3], [3, 1]).assign(expert_weight=3), table([4, 1], [1, 4], 2).assign(expert_weight=1)])
    assert gridrcm.weights(panel, method="bwm-linear").weights["C0"] == pytest.approx(0.75 * 0.75 + 0.25 * 0.2)


def test_a_consistency_index_of_zero_gives_no_ratio():
    result = gridrcm.weights(table([1, 1, 2], [1, 1, 3]), method="bwm-nonlinear")
    assert result.to_dict()["experts"][0]["consistency_ratio"] is None
    assert any("no ratio" in warning for warning in result.warnings)


def test_ahp_reference():
    result = gridrcm.weights("feeders20", method="ahp")
    np.testing.assert_allclose(list(result.weights.values()), [0.066874, 0.321143, 0.454474, 0.157509], atol=6e-7)
    assert result.experts["consistency_ratio"][0] == pytest.approx(0.203244, abs=6e-7)
    assert gridrcm.weights(pairwise([2, 6, 3])).weights == pytest.approx({"A": 0.6, "B": 0.3, "C": 0.1})
    assert gridrcm.weights(pairwise([0.33])).weights == pytest.approx({"A": 0.25, "B": 0.75})


def test_fuzzy_ahp_worked_by_hand():
    # Row sums are (2, 2.5, 3) and (1.5, 5/3, 2), in all (3.5, 25/6, 5).
    # So S_A = (0.4, 0.6, 6/7), S_B = (0.3, 0.4, 4/7),
    # and V(B ≥ A) = (4/7 − 0.4) / (4/7 − 0.4 + 0.2) = 6/13.
    assert gridrcm.weights(pairwise([3]), method="fahp").weights == pytest.approx({"A": 13 / 19, "B": 6 / 19})
    lopsided = gridrcm.weights(pairwise([9]), method="fahp")
    assert lopsided.weights["B"] == 0
    assert any("weight of 0" in warning for warning in lopsided.warnings)


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (table([1, 10], [9, 1]), "row 3, column 'best_to_this': must be at most 9"),
        (table([1, None], [9, 1]), "row 3, column 'best_to_this': is blank"),
        (table([2, 3], [3, 1]), "no best criterion"),
        (table([1, 3], [1, 3]), "both best and worst"),
        (table([1, 2.5], [2.5, 1]), "only the whole numbers"),
        (pd.concat([table([1, 3, 2], [3, 1, 2]), table([1, 3], [3, 1], 2)]), "expert 2 has no row for C2"),
        (pairwise([2, 3]), "does not compare B with C"),
    ],
)
def test_bad_judgements_are_named(run, tmp_path, frame, cause):
    frame.to_csv(tmp_path / "judged.csv", index=False)
    message = run("weights", tmp_path / "judged.csv", code=2).stderr
    assert "judged.csv" in message
    assert cause in message


@pytest.mark.usefixtures("in_this_process")
def test_every_form_joins_bench():
    runs = gridrcm.bench("weights").runs
    assert set(runs["solver"]) >= {"highs", "scip", "ipopt"}
    assert (runs["gap"] < 1e-4).all()


@pytest.mark.parametrize(("count", "index"), list(enumerate([1.49, 1.51, 1.48, 1.56, 1.57, 1.59], 10)))
def test_ahp_has_a_ratio_for_up_to_fifteen_criteria(count, index):
    rows = [("E", f"K{i}", f"K{j}", 2 if j == 1 else 1) for i in range(count) for j in range(i + 1, count)]
    result = gridrcm.weights(pd.DataFrame(rows, columns=["expert", "criterion", "versus", "value"]), method="ahp")
    # With one entry d among ones, λmax is the real root of λ³ − nλ² − (n − 2)(d + 1/d − 2).
    largest = np.roots([1, -count, 0, -(count - 2) / 2]).real.max()
    assert result.experts["consistency_ratio"][0] == pytest.approx((largest - count) / (count - 1) / index)
    assert not result.warnings


def test_a_formulation_is_given_comparisons_by_position_among_the_sorted_criteria(registries_restored):
    given = []
    linear = gridrcm.formulation("weights", "bwm-linear")
    gridrcm.register_formulation("weights", "mine", lambda answers: given.append(answers) or linear(answers))
    gridrcm.weights(table([1, 2, 8], [8, 3, 1]).assign(criterion=["Safety", "Cost", "Noise"]), method="mine")
    assert given[0].criteria == ("Cost", "Noise", "Safety")
    assert given[0].comparisons == [(2, 0, 2.0), (2, 1, 8.0), (0, 1, 3.0)]


@pytest.mark.usefixtures("without_figures")
def test_a_users_model_shows_no_range_that_was_not_computed(registries_restored, run, run_json, tmp_path):
    gridrcm.register_formulation("weights", "mine", gridrcm.formulation("weights", "bwm-linear"))
    own, built_in = (run_json("weights", "feeders20", "--method", name) for name in ("mine", "bwm-linear"))
    assert own["weights"] == pytest.approx(built_in["weights"])
    assert {row[end] for row in own["criteria"] + own["details"] for end in ("low", "high")} == {None}
    assert all(row["low"] <= row["weight"] <= row["high"] for row in built_in["criteria"])
    assert "not computed" in run("weights", "feeders20", "--method", "mine", "--out", tmp_path / "out").stdout
    assert [gridrcm.rank("feeders20", method=name).rank_ranges for name in ("mine", "ahp")] == [None, "proven"]
