"""Calendars against brute force and the published values."""

import datetime
import itertools
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from grids import SmallGrid, probabilities, random_grid

import gridrcm

START = datetime.date(2029, 1, 1)
LEVELS = np.array([[1.0, 0.8], [0.7, 0.55], [0.9, 0.6], [0.6, 0.5], [0.8, 0.75], [0.95, 0.55]])  # days by half-days
DAYS, FORCED = len(LEVELS), 0.03
YEAR = {"start": START, "days": 364, "period": "week"}
RTS = YEAR | {"copper_plate": True, "load_profile": "rts79"}


def day(number):
    return (START + datetime.timedelta(days=int(number))).isoformat()


def jobs_on(small, components, durations, **more):
    table = small.components().iloc[components][["element", "index"]].reset_index(drop=True)
    return table.assign(job=[f"J{j}" for j in range(len(table))], duration_days=durations, **more)


def schedule(small, jobs, **options):
    profile = pd.DataFrame({"load_pu": np.resize(np.repeat(LEVELS, 12), 8760)})
    table = small.components(forced_outage_rate=FORCED)
    return gridrcm.schedule(small.net(), table, jobs=jobs, start=START, days=DAYS, load_profile=profile, **options)


def true_risk(small):
    """A function from a day and the components out for work to that day's EENS and LOLE."""
    solved = {level: small.all_states(level) for level in np.unique(LEVELS)}

    @cache
    def risk(number, out):
        unavailability = np.where(np.isin(range(small.size), out), 1, FORCED)
        halves = (solved[level] for level in LEVELS[number])
        return 12 * sum(
            probabilities(states, unavailability) @ np.column_stack([shed, shed > 1e-6]) for states, shed in halves
        )

    return risk


def total(risk, components, durations, starts):
    jobs = list(zip(components, durations, starts, strict=True))
    return sum(risk(t, tuple(k for k, days, start in jobs if start <= t < start + days)) for t in range(DAYS))


def starts_of(result):
    return [(datetime.date.fromisoformat(start) - START).days for start in result.jobs["start"]]


@pytest.mark.parametrize("seed", range(2))
def test_the_calendar_equals_brute_force_with_the_network_crews_and_exclusions(seed):
    small, random = random_grid(seed), np.random.default_rng(seed)
    components, durations = random.choice(small.size, 4, replace=False).tolist(), random.integers(1, 3, 4).tolist()
    sizes, risk = [2, 1, 1, 2], true_risk(small)

    def keeps_rules(starts):
        running = np.array([[s <= t < s + d for s, d in zip(starts, durations, strict=True)] for t in range(DAYS)])
        return (running @ sizes <= 3).all() and not (running[:, 1] & running[:, 2]).any() and starts[0] >= 1

    calendars = filter(keeps_rules, itertools.product(*(range(DAYS - days + 1) for days in durations)))
    best = min(total(risk, components, durations, starts)[0] for starts in calendars)
    found = schedule(
        small,
        jobs_on(small, components, durations, crew="fitters", crew_size=sizes, earliest_start=[day(1), "", "", ""]),
        crews=pd.DataFrame({"crew": ["fitters"], "available": [3]}),
        exclusions=pd.DataFrame({"jobs": ["J1 J2"], "max_together": [1]}),
        security="report",
    )
    assert keeps_rules(starts_of(found))
    assert (found.status, found.eens_mwh, found.lower_bound) == ("optimal", pytest.approx(best), pytest.approx(best))
    assert [found.eens_mwh, found.lole_hours] == pytest.approx(total(risk, components, durations, starts_of(found)))
    assert found.obvious.eens_mwh == pytest.approx(total(risk, components, durations, [1, 0, 0, 0])[0])


@pytest.mark.parametrize(
    ("circuits", "options"),
    [(2, {}), (3, {}), (3, {"formulation": "compact"}), (3, {"max_states": 1, "samples": 1200})],
)
def test_parallel_lines_that_are_harmless_alone_are_never_all_out(circuits, options, monkeypatch):
    """An additive model would put every job on the day of lowest load."""
    # These draws only steer the search, so fewer make it no easier.
    monkeypatch.setattr("gridrcm.solvers.reliability.sampling.interactions.ROUNDS_FOR_SINGLES", 12)
    small = SmallGrid([0, 50], [(0, 80)], [(0, 1, 10 + i, 60) for i in range(circuits)])
    components, risk = list(range(1, circuits + 1)), true_risk(small)
    jobs = jobs_on(small, components, 1, earliest_start=day(2), latest_start=day(3))
    found = schedule(small, jobs, **options)
    best = min(total(risk, components, [1] * circuits, s)[0] for s in itertools.product((2, 3), repeat=circuits))
    true = total(risk, components, [1] * circuits, starts_of(found))[0]
    assert set(starts_of(found)) == {2, 3}
    assert true == pytest.approx(best)
    assert found.lower_bound <= best * (1 + 1e-9)
    assert (found.eens_std_error > 0) == ("samples" in options)
    assert abs(found.eens_mwh - true) <= 3 * found.eens_std_error + 1e-6


@pytest.mark.parametrize("options", [{"formulation": "patterns"}, {"formulation": "compact"}, {"method": "anneal"}])
def test_the_reserve_objective_equals_brute_force(options):
    capacities, durations = np.array([30, 30, 45, 62]), [2, 1, 2, 1]
    small = SmallGrid([100], [(0, mw) for mw in capacities], [])

    def squares(starts):
        out = np.array([[s <= t < s + d for s, d in zip(starts, durations, strict=True)] for t in range(DAYS)])
        reserve = capacities.sum() - out @ capacities - 100 * LEVELS.max(axis=1)
        return (reserve**2).sum() if reserve.min() >= 0 else np.inf

    best = min(map(squares, itertools.product(*(range(DAYS - days + 1) for days in durations))))
    found = schedule(small, jobs_on(small, [0, 1, 2, 3], durations), objective="reserve", security="off", **options)
    assert found.objective == pytest.approx(best) == squares(starts_of(found))
    assert found.status == ("feasible" if "method" in options else "optimal")


def test_days_that_miss_the_yearly_peak_have_their_true_risk():
    small = random_grid(0)
    table = small.components(forced_outage_rate=FORCED)
    profile = pd.DataFrame({"load_pu": np.resize(np.repeat(LEVELS, 12), 8760)})
    mildest = int(LEVELS.max(axis=1).argmin())
    jobs = jobs_on(small, [0], 1, start=day(mildest))
    found = gridrcm.schedule(small.net(), table, jobs=jobs, start=day(mildest), days=1, load_profile=profile)
    assert found.eens_mwh == pytest.approx(true_risk(small)(mildest, (0,))[0])


def test_the_1986_calendar_has_its_published_risk():
    found = gridrcm.schedule("rts79", jobs=Path(__file__).parents[2] / "examples" / "rts79_jobs_1986.csv", **RTS)
    assert (found.status, found.lower_bound) == ("evaluated", None)
    assert (round(found.eens_mwh, 3), round(found.lole_hours, 6)) == (2092.636, 17.911573)
    assert found.periods["eens_mwh"].sum() == pytest.approx(found.eens_mwh)


def test_the_rts_table_and_bound_have_their_reference_values():
    from gridrcm.solvers.calendar.pattern_bound import relax
    from gridrcm.studies.calendar.problem import _read
    from gridrcm.studies.calendar.schedule import calendar_risk

    published = pd.read_csv(Path(__file__).parents[2] / "examples" / "rts79_jobs_1986.csv")
    starts = ((pd.to_datetime(published["start"]) - pd.Timestamp(START)).dt.days // 7).to_numpy()
    with calendar_risk(*_read("rts79", RTS | {"jobs": published.drop(columns="start")}), False) as risk:
        costs = risk.prepare(np.inf).costs
    assert (round(costs.table.values[:, 0].sum(), 3), round(costs.problem.total_cost(starts), 3)) == (
        1176.298,
        2092.636,
    )
    assert round(relax(costs.problem, starts, np.inf).bound, 3) == 1915.497


def test_a_job_that_always_sheds_is_named_and_so_is_the_riskiest_days_cause():
    small = SmallGrid([0, 10, 20], [(0, 80)], [(0, 1, 10, 60), (0, 1, 10, 60), (1, 2, 10, 60)])
    found = schedule(small, jobs_on(small, [1, 3], 1))
    assert found.unavoidable[["job", "shed_mw"]].to_numpy().tolist() == [["J1", pytest.approx(20 * 0.6)]]
    assert found.riskiest["start"][0] == found.jobs["start"][1] == day(3)
    assert "while J1 is out" in found.riskiest["cause"][0]


def test_planning_again_from_a_result_keeps_its_rules():
    small, crews = random_grid(2), pd.DataFrame({"crew": ["fitters"], "available": [3]})
    rules = {
        "crew": "fitters",
        "crew_size": ["2 1", "2", "3"],
        "after": ["", "J0", ""],
        "latest_start": ["", "", day(1)],
    }
    first = schedule(small, jobs_on(small, [0, 4, 5], [2, 1, 1], **rules), crews=crews)
    again = schedule(small, first.jobs.assign(start=[first.jobs["start"][0], "", ""]), crews=crews)
    assert again.jobs["fixed"].tolist() == [True, False, False]
    assert again.jobs[list(rules)].equals(first.jobs[list(rules)])
    assert first.jobs["crew_size"].tolist() == rules["crew_size"]
    assert again.objective == pytest.approx(first.objective)


def test_impossible_rules_name_the_jobs_that_conflict():
    small = random_grid(2)
    jobs = jobs_on(small, [0, 4, 5], 2, crew="turbine", latest_start=[day(0), day(1), day(4)])
    with pytest.raises(gridrcm.NoSolutionError, match="J0 and J1 both need"):
        schedule(small, jobs, crews=pd.DataFrame({"crew": ["turbine"], "available": [1]}))


def test_a_users_formulation_adds_its_own_rule(registries_restored):
    def on_the_first_day(data):
        model = gridrcm.formulation("schedule", "patterns")(data)
        model.early = pyo.Constraint(expr=model.start[0, 0] == 1)
        return model

    gridrcm.register_formulation("schedule", "early", on_the_first_day)
    small = random_grid(1)
    free, held = (schedule(small, jobs_on(small, [0, 4], 1), formulation=name) for name in (None, "early"))
    assert starts_of(free)[0] != 0 == starts_of(held)[0]
    assert free.objective * (1 + 1e-9) < held.objective == pytest.approx(held.lower_bound)


@pytest.mark.parametrize(("base", "by_fixing"), [("patterns", False), ("patterns", True), ("compact", False)])
def test_a_rule_that_no_chosen_pattern_keeps_still_gets_a_calendar(registries_restored, monkeypatch, base, by_fixing):
    def late(data):
        model = gridrcm.formulation("schedule", base)(data)
        early = [start for (_, period), start in model.start.items() if period in (1, 2, 3)]
        if by_fixing:
            for start in early:
                start.fix(0)
        else:
            model.late = pyo.Constraint(expr=sum(early) == 0)
        return model

    monkeypatch.setattr("gridrcm.models.calendar.formulations.MOST_WHOLE_PATTERNS", 6)
    gridrcm.register_formulation("schedule", "late", late)
    small = SmallGrid([100], [(0, mw) for mw in (30, 35, 45, 62)], [])
    found, risk = schedule(small, jobs_on(small, [0, 1, 2, 3], 1), formulation="late", security="off"), true_risk(small)
    best = min(total(risk, range(4), [1] * 4, starts)[0] for starts in itertools.product((0, 4, 5), repeat=4))
    assert set(starts_of(found)) <= {0, 4, 5}
    assert (found.status, found.eens_mwh, found.lower_bound) == ("optimal", pytest.approx(best), pytest.approx(best))


def test_crew_sizes_are_read_like_other_numbers():
    small, crews = random_grid(2), pd.DataFrame({"crew": ["fitters"], "available": [9]})
    jobs = jobs_on(small, [0, 4, 5], [1, 1, 2], start=day(0), crew="fitters", crew_size=["1,5", "2E+00", "3"])
    assert schedule(small, jobs, crews=crews).crews["used"][0] == 6.5
    with pytest.raises(gridrcm.InputError, match="may be one number or two"):
        schedule(small, jobs.assign(crew_size="1,5"), crews=crews)


def test_a_term_added_to_the_objective_is_minimised_and_reported(registries_restored):
    def with_set_up(data):
        m = gridrcm.formulation("schedule", "patterns")(data)
        m.opened = pyo.Var(range(data.case.horizon.periods), domain=pyo.Binary)
        m.opens = pyo.Constraint(list(m.start), rule=lambda _, j, week: m.start[j, week] <= m.opened[week])
        m.total.expr += sum(m.opened.values())
        return m

    gridrcm.register_formulation("schedule", "set-up", with_set_up)
    jobs = pd.DataFrame({"job": list("ABCD"), "component": ["G2", "G5", "G6", "G3"], "duration_days": 7})
    found = gridrcm.schedule("rbts", jobs=jobs, formulation="set-up", security="off", **RTS | {"days": 84})
    assert (found.status, found.added_term) == ("optimal", pytest.approx(1))
    assert [found.objective, found.lower_bound] == pytest.approx([2.66832] * 2, abs=1e-5)  # of all 12^4 calendars


def test_a_formulation_that_only_wraps_ours_keeps_its_proof_for_parts_of_periods(registries_restored):
    gridrcm.register_formulation("schedule", "same", lambda data: gridrcm.formulation("schedule", "patterns")(data))
    jobs = pd.DataFrame({"job": list("ABC"), "component": ["G1", "G3", "G4"], "duration_days": [3, 10, 3]})
    ours, same = (
        gridrcm.schedule("rbts", jobs=jobs, formulation=name, **RTS | {"days": 56}) for name in (None, "same")
    )
    assert ours.status == same.status == "optimal"
    assert same.lower_bound == pytest.approx(ours.lower_bound)
    assert ours.lower_bound == pytest.approx(ours.objective, rel=1e-4)


def test_a_built_in_case_carries_its_period_and_objective():
    found = gridrcm.schedule("gms21", method="greedy", security="off")
    assert (found.period_days, found.objective) == (7, 15_479_551)
