"""The importance sampler, the stopping rule, and what the studies say of a sample that is too thin."""

import numpy as np
import pandas as pd
import pytest

import gridrcm
from gridrcm.models.reliability.outages import OutageGroups
from gridrcm.models.reliability.periods import Timeline
from gridrcm.models.reliability.solved_states import mean_and_error
from gridrcm.readers.grid import read_grid
from gridrcm.reports.subjects import summary_of
from gridrcm.solvers.reliability.sampling.importance import Hits, Sampler
from gridrcm.solvers.reliability.sampling.loop import SampledEens

JOBS = pd.DataFrame({"job": ["A"], "component": "G1 (20 MW)", "duration_days": 3, "start": "2029-01-02"})


def test_aiming_at_a_rare_loss_keeps_its_mean_and_narrows_its_error():
    """A line's failure loses 1 MW, but only in the 10 hours of a job. That is 10 U MWh by hand."""
    grid = read_grid("rts79")
    groups = OutageGroups.of(grid)
    forced = grid.components.frame["forced_outage_rate"].to_numpy(float)
    line = np.flatnonzero(~groups.is_unit)[3]
    steps = np.arange(1000)
    pattern = (steps < 10).astype(int)
    timeline = Timeline(0 * steps, 0 * steps, np.ones(1000), pattern[None], np.zeros((2, len(forced)), bool))
    unaimed = Sampler.unaimed(groups, timeline, forced)

    def estimates(sampler):
        cell, failed, hours = sampler.draw(np.array([forced, 2 * forced]), 20_000, np.random.default_rng(0))
        return np.array([mean_and_error(terms, 20_000) for terms in hours * failed[..., line] * pattern[cell]]).T

    def aimed_at(event, when):
        return unaimed.aimed(
            groups, forced, Hits(np.ones(1), np.array([when]), np.eye(len(forced), dtype=bool)[[event]])
        )

    plain, right, wrong = map(estimates, (unaimed, aimed_at(line, 1), aimed_at(line + 1, 0)))
    for mean, error in (plain, right, wrong):
        assert (np.abs(mean - forced[line] * np.array([10, 20])) < 3 * error).all()
    assert (right[1] < plain[1] / 5).all()


@pytest.mark.parametrize(
    ("exact", "terms", "draws", "is_thin"),
    [
        (1, [], 50, True),
        (1, [], 20_000, False),
        (0, [1] * 40, 1_000, False),
        (0, [1000] + [1] * 200, 50_000, True),
        (100, [1000] + [1] * 200, 50_000, False),
    ],
)
def test_a_sample_is_thin_on_few_effective_hits_that_matter(exact, terms, draws, is_thin):
    evidence = SampledEens(exact, *mean_and_error(np.array(terms, float), draws), draws, len(terms))
    assert evidence.is_thin() == is_thin
    assert not (is_thin and evidence.share_done(0.9) >= 1)


@pytest.mark.parametrize("study", ["adequacy", "maintain", "schedule"])
def test_a_thin_sample_gives_the_copper_plate_as_a_floor_and_no_error(study):
    options = {
        "adequacy": {"max_states": 1},
        "maintain": {"prices": "differences"},
        "schedule": {"jobs": JOBS, "start": "2029-01-01", "days": 7, "security": "off"},
    }[study]
    run = getattr(gridrcm, study)
    result = run("rts79", samples=10, **options)
    options.pop("prices", None)
    plate = run("rts79", copper_plate=True, **options)
    ours, exact = (getattr(each, "baseline", each) for each in (result, plate))
    assert exact.eens_floor_mwh is None
    assert ours.eens_floor_mwh == pytest.approx(exact.eens_mwh, rel=0.05 if study == "maintain" else 1e-9)
    summary = summary_of(result)
    lead = " ".join(summary.lead)
    assert "at least" in lead
    assert "too thin" in lead
    assert "±" not in lead + str([block.rows(20) for block in summary.blocks[:1]])
