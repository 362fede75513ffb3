"""From a typhoon case to each line's exposure, and the hardening problem."""

from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.typhoon.case import TyphoonCase, typhoon_case
from gridrcm.cases.typhoon.storm import read_pair
from gridrcm.cases.typhoon.tracks import Track
from gridrcm.errors import InputError, check_names, check_option, choose
from gridrcm.messages import note, warn
from gridrcm.models.typhoon.ageing import Bathtub
from gridrcm.models.typhoon.exposure import Exposure, error_grid
from gridrcm.models.typhoon.hardening import Hardening
from gridrcm.models.typhoon.poles import Poles
from gridrcm.models.typhoon.supply import Supply
from gridrcm.models.typhoon.wind import WindField
from gridrcm.solvers.typhoon.hardening import MAX_MILP_CELLS
from gridrcm.studies.radial import radial_with
from gridrcm.studies.typhoon.ageing import age_factors
from gridrcm.studies.typhoon.options import DEFAULT_TIME_MODEL, SETTING_OF, ScenarioOptions
from gridrcm.studies.typhoon.sites import check_sites

FINE_NODES, COARSE_NODES, COARSE_TOLERANCE = 48, (1, 2, 3, 4, 6, 8, 12, 16, 24), 2e-5


@dataclass(frozen=True)
class Scenario:
    """`sites` are the distinct places, and `site` each line's. `coarse` is `problem` on few enough nodes for a MILP."""

    case: TyphoonCase
    field: WindField
    time_model: str
    sites: Floats
    site: Ints
    peak_m_s: Floats
    peak_hours: Floats
    bathtub: Bathtub | None
    exposure: Exposure
    problem: Hardening
    coarse: Hardening
    has_budget: bool

    @property
    def costed_hours(self) -> float:
        """What turns worth an hour into the storm's cost; NaN without costs of lost load."""
        return self.case.values.get("storm.outage_hours") if self.case.radial.has_costs else np.nan

    def limited_to(self, limit: float) -> "Scenario":
        return replace(self, problem=replace(self.problem, limit=limit), coarse=replace(self.coarse, limit=limit))


def build_scenario(radial: Any, **options: Unpack[ScenarioOptions]) -> Scenario:
    check_names(options, ScenarioOptions.__annotations__)
    given: dict[str, Any] = dict(options)
    overrides = {key: given.pop(name, None) for name, key in SETTING_OF.items()}
    if (site_km := given.pop("site_km", None)) is not None:
        overrides["storm.site_x_km"], overrides["storm.site_y_km"] = read_pair(site_km, "--site-km", "X,Y")
    time_model = choose("time model", given.pop("time_model", DEFAULT_TIME_MODEL), ("peak", "periods"))
    if time_model == "peak" and any(overrides[key] is not None for key in ("storm.periods", "storm.period_hours")):
        raise InputError("--periods and --period-hours apply only to --time-model periods")
    budget, age = given.pop("budget", None), given.pop("age_years", None)
    generators = given.pop("mobile_generators", False)
    if budget is not None and overrides["hardening.lines"] is not None:
        raise InputError("give either --harden or --budget")
    sources = {name: given.pop(name, None) for name in ("track", "storm", "site", "pole_types", "failures_by_age")}
    case = typhoon_case(radial_with(radial, given), overrides, **sources)  # type: ignore[arg-type]

    field, lines = WindField(case.storm, case.values.get("storm.decay_exponent")), case.lines.frame
    sites, site = (
        np.unique(case.sites, axis=0, return_inverse=True) if len(lines) else (np.zeros((1, 2)), np.zeros(0, int))
    )
    if isinstance(case.storm, Track) and len(lines):
        check_sites(case.storm, sites)
    errors = error_grid(case.values.get("storm.forecast_error_hpa"), len(sites))
    peaks, hours = field.peaks(sites, errors)
    middle = len(errors) // 2
    winds = (
        peaks[..., None]
        if time_model == "peak"
        else _period_winds(case, field, sites, errors, hours[peaks[:, middle].argmax(), middle])
    )
    bathtub, age_factor = age_factors(case, age)
    pole_count = np.ceil(1000 * lines["length_km"] / lines["pole_span_m"] - 1e-9).to_numpy(float)
    exposure = Exposure(errors, winds, Poles.of(case.pole_types), site, case.line_type, age_factor, pole_count)
    problem = Hardening(
        Supply(case.radial, case.line_section), *exposure.quadrature(FINE_NODES), *_limit(case, budget), generators
    )
    return Scenario(
        case,
        field,
        time_model,
        sites,
        site,
        peaks[:, middle],
        hours[:, middle],
        bathtub,
        exposure,
        problem,
        _coarse(problem, exposure),
        budget is not None,
    )


def _period_winds(case: TyphoonCase, field: WindField, sites: Floats, errors: Floats, peak_hour: float) -> Floats:
    """The periods run from landfall, or with a track are centred on the peak."""
    count = _whole(case, "storm.periods", case.values.get("storm.periods"))
    hours = case.values.get("storm.period_hours")
    start = peak_hour - count * hours / 2 if isinstance(case.storm, Track) else 0.0
    if peak_hour > start + count * hours:
        warn(f"The wind peaks after {peak_hour:.1f} h, when the last period has ended; raise --periods.")
    return field.period_means(sites, errors, start, count, hours)


def _whole(case: TyphoonCase, key: str, value: float) -> int:
    if not float(value).is_integer():
        raise InputError(f"{case.values.where(key)}: must be a whole number, not {value:g}")
    return int(value)


def _limit(case: TyphoonCase, budget: float | None) -> tuple[Floats, float]:
    """Each line's cost and the limit on their sum."""
    lines, values = case.lines, case.values
    if budget is None:
        count = values.given("hardening.lines")
        if count is None:
            count = values.assumed["hardening.lines"] = int(np.ceil(len(lines.frame) / 10))
        return np.ones(len(lines.frame)), min(_whole(case, "hardening.lines", count), len(lines.frame))
    check_option("budget", budget, least=0)
    per_km = values.given("hardening.cost_per_km")
    cost = lines.frame["hardening_cost"].fillna(lines.frame["length_km"] * (np.nan if per_km is None else per_km))
    lines.refuse(cost.isna(), "hardening_cost", "is blank; a budget needs each overhead line's cost, or --cost-per-km")
    return cost.to_numpy(float), budget


def _coarse(problem: Hardening, exposure: Exposure) -> Hardening:
    """The fewest quadrature nodes that give each line's failure probability, and each node's chance of loss."""

    diagram = problem.supply.diagram

    def figures(on: Hardening) -> Floats:
        return np.vstack([on.failure, diagram.chances(on.failure)[diagram.start]]) @ on.weights

    exact, coarse = figures(problem), problem
    for nodes in COARSE_NODES:
        if nodes > 3 and nodes * len(diagram.steps) > MAX_MILP_CELLS:
            note(f"To stay small the MILP uses {len(coarse.weights)} quadrature nodes, and its bound is for those.")
            break
        failure, weights = exposure.quadrature(nodes)
        coarse = replace(problem, failure=failure, weights=weights)
        if np.allclose(figures(coarse), exact, rtol=COARSE_TOLERANCE, atol=1e-12):
            break
    return coarse
