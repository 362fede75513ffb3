"""Reference values are for the data of Bahrami, Rastegar and Dehghanian."""

import numpy as np
import pandas as pd
import pytest
from pymcdm.methods import TOPSIS
from pymcdm.normalizations import vector_normalization

import gridrcm
from gridrcm.cases.builtin import DATA
from gridrcm.reports.subjects import summary_of

PUBLISHED = {"SAIFI": 0.218, "SAIDI": 0.224, "ENS": 0.371, "CIC": 0.187}
MATRIX = DATA / "feeders20" / "feeders.csv"


def closeness(result):
    return result.ranking.set_index("name")["closeness"]


@pytest.mark.parametrize(
    ("column", "weights"), [("closeness_fbwm", PUBLISHED), ("closeness_bwm", "SAIFI=0.19,SAIDI=0.21,ENS=0.46,CIC=0.14")]
)
def test_published_closeness(outside_data, column, weights):
    published = pd.read_csv(outside_data / "ranking" / "published_closeness.csv", index_col=0)
    published.loc["F2", "closeness_bwm"] = 0.888665  # printed as 0.888655
    result = gridrcm.rank("feeders20", weights=weights)
    np.testing.assert_allclose(closeness(result)[published.index], published[column], atol=1e-6)
    assert result.ranking["name"][0] == "F12"


def test_the_judgements_do_not_decide_between_f6_and_f12(run):
    result = gridrcm.rank("feeders20")
    assert closeness(result)[:2].round(6).to_dict() == {"F6": 0.394212, "F12": 0.403806}
    top = result.ranking[["name", "best_rank", "worst_rank"]][:6].to_numpy().tolist()
    assert top == [["F6", 1, 2], ["F12", 1, 2], ["F8", 3, 3], ["F20", 4, 4], ["F11", 5, 5], ["F1", 6, 6]]
    summary = run("rank", "feeders20", "--verbose").stdout
    assert "F6 and F12 cannot be told apart" in summary
    assert "sampled" in summary
    assert gridrcm.rank("ieee14").contenders == ("F6 (L3-4)", "F12 (L6-12)")


def test_the_sweep_reference():
    changes = gridrcm.rank("feeders20", weights=PUBLISHED).leader_changes.query("criterion == 'ENS'")
    assert changes.round(6).to_numpy().tolist() == [["ENS", 0.368498, "F6", "F12"]]
    equal = closeness(gridrcm.rank("feeders20", weights=dict.fromkeys(PUBLISHED, 1)))
    assert equal["F7"] < equal["F14"]


@pytest.mark.parametrize("seed", range(4))
def test_topsis_equals_pymcdm_in_any_order(seed):
    random = np.random.default_rng(seed)
    matrix = pd.DataFrame(random.uniform(1, 50, (12, 3)), index=list("abcdefghijkl"), columns=list("xyz"))
    weights = random.dirichlet(np.ones(3))
    expected = TOPSIS(vector_normalization)(matrix.to_numpy(), weights, np.ones(3))
    flipped = matrix.sample(frac=1, random_state=seed).iloc[:, ::-1]
    as_benefits = gridrcm.rank(flipped, weights=dict(zip("xyz", weights, strict=True)), benefit="X, y,z")
    as_costs = gridrcm.rank(flipped, weights=dict(zip("xyz", weights, strict=True)), cost="x,y,z")
    np.testing.assert_allclose(closeness(as_benefits)[matrix.index], expected)
    np.testing.assert_allclose(closeness(as_costs)[matrix.index], 1 - expected)


def test_flat_columns_identical_rows_and_one_feeder():
    matrix = pd.DataFrame({"feeder": list("abc"), "x": [1, 3, 3], "zero": 0, "same": 7e300})
    result = gridrcm.rank(matrix, weights="x=1,zero=1,same=1", cost="x")
    assert result.ranking[["rank", "name", "closeness"]].to_numpy().tolist() == [[1, "b", 0], [1, "c", 0], [3, "a", 1]]
    assert gridrcm.rank(matrix[:1], weights="x=1,zero=1,same=1").ranking["closeness"].tolist() == [0.5]


def test_a_radial_case_ranks_as_its_matrix_does():
    indices = (
        gridrcm.feeders("rbts-bus6")
        .feeders[["name", "saifi", "saidi_hours", "ens_mwh", "cic"]]
        .set_axis(["name", *PUBLISHED], axis=1)
    )
    direct, through = (
        gridrcm.rank(source, experts="feeders20", method="bwm-linear") for source in ("rbts-bus6", indices)
    )
    pd.testing.assert_frame_equal(direct.ranking, through.ranking)
    assert direct.rank_ranges == "proven"


def test_the_report_shows_the_indices_behind_each_rank():
    result = gridrcm.rank("rbts-bus2", weights={"SAIDI": 1, "ASAI": 1, "CIC": 0})
    feeders = gridrcm.feeders("rbts-bus2").feeders.set_index("name").loc[result.ranking["name"]]
    block = next(block for block in summary_of(result).blocks if "indices" in block.title)
    assert [heading for heading, _ in block.headings][:4] == ["Rank", "Name", "SAIDI, h a year", "ASAI"]
    ranks, names, saidi, asai, cic = zip(*block.rows(4), strict=True)
    assert (ranks, list(names), set(cic)) == (("1", "2", "3", "4"), feeders.index.tolist(), {"–"})
    assert list(map(float, saidi)) == pytest.approx(feeders["saidi_hours"].tolist(), abs=5e-4)
    assert list(map(float, asai)) == pytest.approx(feeders["asai"].tolist(), abs=5e-8)


def test_a_criterion_may_be_called_rank():
    result = gridrcm.rank(pd.DataFrame({"feeder": ["A", "B"], "rank": [7, 9]}), weights="rank=1", cost="rank")
    assert summary_of(result).blocks[1].rows(2) == [["1", "B", "9"], ["2", "A", "7"]]


def test_comparison_and_steps(run_json):
    answer = run_json("rank", "feeders20", "--compare", "--steps")
    assert set(answer["ranking"][0]) >= {"rank", "name", "closeness"}
    first = answer["comparison"][0]
    assert (first["name"], first["fbwm"], first["bwm-linear"]) == ("F6", 1, 2)
    assert set(first) >= {"bwm-nonlinear", "ahp", "fahp", "ahp-alone"}
    steps = pd.DataFrame(answer["steps"]).query("name == 'F6'")
    assert np.linalg.norm(steps["weighted"] - steps["best"]) == pytest.approx(answer["ranking"][0]["to_best"])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([MATRIX, "--weights", "SAIFI=1,SAIDI=1,ENS=1"], "criterion CIC, which the weights or experts lack"),
        ([MATRIX, "--weights", "SAIFI=1,SAIDI=1,ENS=1,CIK=1"], "unknown criterion 'CIK'"),
        ([MATRIX, "--weights", "SAIFI=-1"], "must not be negative"),
        ([MATRIX], "--experts FILE or --weights"),
        (
            ["rbts-bus2", "--experts", "feeders20"],
            "CIC has a weight, but the load points have no lost_load_cost_per_mwh",
        ),
    ],
)
def test_bad_rankings_are_named(run, arguments, cause):
    assert cause in run("rank", *arguments, code=2).stderr


def test_a_blank_cell_is_named(run, tmp_path):
    (tmp_path / "m.csv").write_text("feeder,A,B\nF1,1,\nF2,2,3\n")
    assert (
        "m.csv, row 2, column 'B': is blank" in run("rank", tmp_path / "m.csv", "--weights", "A=1,B=1", code=2).stderr
    )
