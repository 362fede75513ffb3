"""Importance sampling, workers, a Dask cluster on loopback, and saved states."""

import shutil
import signal
import subprocess
import sys
from unittest.mock import patch

import pytest
from distributed import LocalCluster
from grids import AT_PEAK, MONEY, PAPER, SmallGrid, random_grid

import gridrcm
from gridrcm.messages import watch_progress
from gridrcm.solvers.reliability.sampling.states import StateEvaluator

SMALL = random_grid(5, buses=4, units=4, lines=5)
SAMPLED = {"max_states": 20, "samples": 40_000, "seed": 3, **AT_PEAK}


def study(table=None, net=None, **options):
    return gridrcm.adequacy(
        net or SMALL.net(), SMALL.components(forced_outage_rate=0.05) if table is None else table, **(SAMPLED | options)
    )


def numbers(result):
    return {key: value for key, value in result.to_dict().items() if key not in ("options", "notes", "warnings")}


@pytest.fixture(scope="module")
def alone():
    return numbers(study())


@pytest.mark.usefixtures("without_shares")
def test_importance_sampling_meets_its_target_on_a_rare_event():
    """Only the loss of one line in a grid of unreliable but ample units sheds load."""
    small = SmallGrid([0, 50], [(0, 60 + i) for i in range(14)], [(0, 1, 10, 100)])
    table = small.components(forced_outage_rate=[0.2] * 14 + [2e-4])
    exact = gridrcm.adequacy(small.net(), table)
    sampled = [gridrcm.adequacy(small.net(), table, max_states=50, target_error=0.02, seed=seed) for seed in range(6)]
    assert exact.sampled_states == 0
    for result in sampled:
        assert 0 < result.eens_std_error <= 0.02 * result.eens_mwh
        assert abs(result.eens_mwh - exact.eens_mwh) <= 3 * result.eens_std_error
        assert result.sampled_states < 100_000  # plain sampling would need over a million


def test_a_time_limit_ends_sampling_with_a_warning():
    result = study(samples=None, target_error=1e-6, time_limit=0.2)
    assert result.eens_std_error > 1e-6 * result.eens_mwh
    assert any("time limit" in warning for warning in result.warnings)


def test_a_sampled_plan_says_so_and_is_checked_on_other_states():
    arguments = SMALL.net(), SMALL.components(repair_hours=100, c_hours=100, a_hours=150)
    exact, sampled = (
        gridrcm.maintain(*arguments, **MONEY),
        gridrcm.maintain(*arguments, max_states=5, samples=20_000, **MONEY),
    )
    assert exact.saving_check is None
    assert (sampled.covers, sampled.sampled_states) == ("sample", 20_000)
    assert abs(sampled.saving_check.saving - exact.saving) <= 3 * sampled.saving_check.std_error


def test_the_saving_check_holds_where_every_state_sheds():
    grid = SmallGrid(loads=[0, 100], units=[(0, 400)], lines=[(0, 1, 0.1, 20)] * 3)
    table = grid.components(repair_hours=100, c_hours=100, a_hours=150)
    table = table[table["element"] == "line"]
    exact, indices = gridrcm.maintain(grid.net(), table, **PAPER), gridrcm.adequacy(grid.net(), table, **AT_PEAK)
    scores = []
    for seed in range(8):
        result = gridrcm.maintain(grid.net(), table, max_states=1, samples=2_000, seed=seed, **PAPER)
        eens = indices.at(result.components["unavailability"]).eens_mwh
        true_cost = result.plan.total_cost + MONEY["lost_load_cost"] * (eens - result.plan.eens_mwh)
        check = result.saving_check
        scores.append((check.saving - (exact.baseline.total_cost - true_cost)) / check.std_error)
    assert max(map(abs, scores)) < 3
    assert max(map(abs, scores)) > 0.3


def test_workers_give_the_same_numbers(alone):
    assert numbers(study(workers=2)) == alone
    assert numbers(study(seed=4, samples=100)) != numbers(study(samples=100))


def test_a_dask_cluster_gives_the_same_numbers_though_a_worker_is_killed(alone):
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster,
        cluster.get_client() as client,
    ):
        command = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            cluster.scheduler_address,
            "--nthreads=1",
            "--no-nanny",
            "--no-dashboard",
            "--host=127.0.0.1",
        ]
        workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]

        def kill_one(stage, fraction):
            if stage == "Sampling states" and fraction < 0.5 and workers[0].poll() is None:
                workers[0].kill()

        try:
            client.wait_for_workers(2, timeout=120)
            with watch_progress(kill_one):
                result = study(scheduler=cluster.scheduler_address, time_limit=300)
            assert workers[0].wait(5) == -signal.SIGKILL
            assert numbers(result) == alone
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_without_dask_the_install_line_is_printed(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert 'pip install ".[dask]"' in run("adequacy", "rbts", "--scheduler", "tcp://127.0.0.1:1", code=2).stderr


def solved_batches(**options):
    with patch.object(StateEvaluator, "evaluate", autospec=True, side_effect=StateEvaluator.evaluate) as evaluate:
        result = study(**options)
    return evaluate.call_count, result


def test_saved_states_serve_new_failure_data_but_no_other_network_or_load(tmp_path, alone):
    first, result = solved_batches(states=tmp_path)
    assert numbers(result) == alone
    again, result = solved_batches(states=tmp_path)
    assert (again, numbers(result)) == (0, alone)
    worse = SMALL.components(forced_outage_rate=0.07)
    count, result = solved_batches(states=tmp_path, table=worse)
    assert count == 0
    assert abs(result.eens_mwh - study(worse, max_states=5000).eens_mwh) <= 3 * result.eens_std_error

    weaker = SMALL.net()
    weaker.line.loc[2, "max_i_ka"] *= 0.5
    for change in (
        {"net": weaker},
        {"load_scale": 1.01},
        {"load_profile": [1, 0.5]},
        {"shedding": "transport"},
        {"table": worse[1:]},
    ):
        options = change | {"samples": 100}
        assert numbers(study(states=tmp_path, **options)) == numbers(study(**options))
    assert first > 5


def test_an_interrupted_run_resumes_and_a_damaged_file_is_solved_again(tmp_path, alone):
    def interrupt(stage, fraction):
        if stage == "Sampling states" and fraction >= 0.5:
            raise KeyboardInterrupt

    with watch_progress(interrupt), pytest.raises(KeyboardInterrupt):
        study(states=tmp_path)
    count, result = solved_batches(states=tmp_path)
    assert (count, numbers(result)) == (5, alone)  # half of the sample's eight batches, and the frequency's one
    one, other = sorted(tmp_path.glob("*/drawn-*.npz"))[:2]
    shutil.copy(one, other)
    one.write_bytes(one.read_bytes()[:300])
    count, result = solved_batches(states=tmp_path)
    assert (count, numbers(result)) == (2, alone)
