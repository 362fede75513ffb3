"""From a typhoon case to each line's exposure, and the hardening problem."""

from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.radial.typhoon_settings import AGEING, STORM
from gridrcm.cases.typhoon import Track, TyphoonCase
from gridrcm.errors import InputError, check_names, check_option, choose
from gridrcm.messages import assume, note
from gridrcm.models.typhoon.ageing import Bathtub, fit_bathtub
from gridrcm.models.typhoon.exposure import Exposure, error_grid
from gridrcm.models.typhoon.hardening import Hardening
from gridrcm.models.typhoon.poles import Poles
from gridrcm.models.typhoon.supply import FeederSupply
from gridrcm.models.typhoon.wind import WindField
from gridrcm.readers.grid.sources import is_network, open_grid, template_command
from gridrcm.readers.typhoon.case import typhoon_case
from gridrcm.readers.typhoon.storm import read_pair
from gridrcm.solvers.typhoon.hardening import MAX_MILP_CELLS
from gridrcm.studies.radial import radial_with
from gridrcm.studies.typhoon.options import DEFAULT_TIME_MODEL, SETTING_OF, ScenarioOptions
from gridrcm.studies.typhoon.sites import check_sites

FINE_NODES = 48  # of the quadrature over the forecast error, for every figure that is reported
COARSE_NODES = (1, 2, 3, 4, 6, 8, 12, 16, 24)  # tried in turn for the MILP
COARSE_TOLERANCE = 2e-5  # how closely those must agree with the fine quadrature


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
        """The hours for which lost load stays off. It is NaN without a VOLL, which leaves every cost undefined."""
        if not self.case.radial.has_costs:
            return np.nan
        return self.case.values.get("storm.outage_hours")

    def limited_to(self, limit: float) -> "Scenario":
        return replace(self, problem=replace(self.problem, limit=limit), coarse=replace(self.coarse, limit=limit))


def build_scenario(radial: Any, **options: Unpack[ScenarioOptions]) -> Scenario:
    check_names(options, ScenarioOptions.__annotations__)
    _refuse_network(radial)
    given: dict[str, Any] = dict(options)
    overrides = _pop_settings(given)
    time_model = choose("time model", given.pop("time_model", DEFAULT_TIME_MODEL), ("peak", "periods"))
    has_periods = overrides["storm.periods"] is not None or overrides["storm.period_hours"] is not None
    if time_model == "peak" and has_periods:
        raise InputError("--periods and --period-hours apply only to --time-model periods")
    budget = given.pop("budget", None)
    age_years = given.pop("age_years", None)
    generators = given.pop("mobile_generators", False)
    if budget is not None and overrides["hardening.lines"] is not None:
        raise InputError("give either --harden or --budget")
    sources = {name: given.pop(name, None) for name in ("track", "storm", "site", "pole_types", "failures_by_age")}
    case = typhoon_case(radial_with(radial, given), overrides, **sources)  # type: ignore[arg-type]
    return _scenario(case, time_model, age_years, budget, generators)


def _refuse_network(source: Any) -> None:
    if is_network(source):
        name = open_grid(source).name  # if the file cannot be read, that is the error to give
        raise InputError(
            f"{name}: a network does not say where poles stand. Make a radial case, whose overhead lines get "
            f"typical spans, and study that:\n    {template_command(source)}"
        )


def _pop_settings(given: dict[str, Any]) -> dict[str, Any]:
    """Take out the keywords that override case.toml, and return them under its keys."""
    overrides = {key: given.pop(name, None) for name, key in SETTING_OF.items()}
    site_km = given.pop("site_km", None)
    if site_km is not None:
        overrides["storm.site_x_km"], overrides["storm.site_y_km"] = read_pair(site_km, "--site-km", "X,Y")
    return overrides


def _scenario(
    case: TyphoonCase, time_model: str, age_years: float | None, budget: float | None, generators: bool
) -> Scenario:
    field = WindField(case.storm, case.values.get("storm.decay_exponent"))
    sites, site = np.unique(case.sites, axis=0, return_inverse=True)
    if isinstance(case.storm, Track):
        check_sites(case.storm, sites)
    errors = error_grid(case.values.get("storm.forecast_error_hpa"), len(sites))
    peaks, hours = field.peaks(sites, errors)
    no_error = len(errors) // 2
    peak_m_s = peaks[:, no_error]
    peak_hours = hours[:, no_error]
    if time_model == "peak":
        winds = peaks[..., None]
    else:
        winds = _period_winds(case, field, sites, errors, peak_hours[peak_m_s.argmax()])

    bathtub, age_factor = _age_factors(case, age_years)
    lines = case.lines.frame
    spans = 1000 * lines["length_km"] / lines["pole_span_m"]
    pole_count = np.ceil(spans - 1e-9).to_numpy(float)
    exposure = Exposure(errors, winds, Poles.of(case.pole_types), site, case.line_type, age_factor, pole_count)

    supply = FeederSupply(case.radial, case.line_section)
    failure, weights = exposure.quadrature(FINE_NODES)
    cost, limit = _limit(case, budget)
    problem = Hardening(supply, failure, weights, cost, limit, generators)
    return Scenario(
        case=case,
        field=field,
        time_model=time_model,
        sites=sites,
        site=site,
        peak_m_s=peak_m_s,
        peak_hours=peak_hours,
        bathtub=bathtub,
        exposure=exposure,
        problem=problem,
        coarse=_coarse(problem, exposure),
        has_budget=budget is not None,
    )


def _period_winds(case: TyphoonCase, field: WindField, sites: Floats, errors: Floats, peak_hour: float) -> Floats:
    """The periods run from landfall, or with a track are centred on the peak."""
    count = _whole(case, "storm.periods", case.values.get("storm.periods"))
    hours = case.values.get("storm.period_hours")
    start = 0.0
    if isinstance(case.storm, Track):
        start = peak_hour - count * hours / 2
    if peak_hour > start + count * hours:
        enough = int(np.ceil(2 * peak_hour / hours))
        remedy = f"pass --periods {enough}"
        if enough > STORM["periods"].limits["most"]:
            remedy = "raise --period-hours"
        raise InputError(
            f"the wind peaks {peak_hour:.1f} hours after landfall, but the periods end at {count * hours:g}; {remedy}"
        )
    return field.period_means(sites, errors, start, count, hours)


def _whole(case: TyphoonCase, key: str, value: float) -> int:
    if not float(value).is_integer():
        raise InputError(f"{case.values.where(key)}: must be a whole number, not {value:g}")
    return int(value)


def hardening_costs(case: TyphoonCase) -> Floats:
    """Each line's, in money; NaN where it is not known."""
    lines = case.lines.frame
    per_km = case.values.given("hardening.cost_per_km")
    if per_km is None:
        per_km = np.nan
    by_length = lines["length_km"] * per_km
    return np.asarray(lines["hardening_cost"].fillna(by_length), float)


def _limit(case: TyphoonCase, budget: float | None) -> tuple[Floats, float]:
    """Each line's cost and the limit on their sum."""
    lines = case.lines
    if budget is None:
        line_count = len(lines.frame)
        to_harden = case.values.given("hardening.lines")
        if to_harden is None:
            to_harden = int(np.ceil(line_count / 10))
            case.values.assumed["hardening.lines"] = to_harden
        return np.ones(line_count), min(_whole(case, "hardening.lines", to_harden), line_count)
    check_option("budget", budget, least=0)
    cost = hardening_costs(case)
    lines.refuse(np.isnan(cost), "hardening_cost", "is blank; a budget needs every line's cost, or --cost-per-km")
    return cost, budget


def _coarse(problem: Hardening, exposure: Exposure) -> Hardening:
    """The fewest quadrature nodes that give each line's failure probability, and each node's chance of loss."""
    diagram = problem.supply.diagram

    def figures(posed: Hardening) -> Floats:
        cut_off = diagram.chances(posed.failure)[diagram.start]
        return np.vstack([posed.failure, cut_off]) @ posed.weights

    exact = figures(problem)
    coarse = problem
    for nodes in COARSE_NODES:
        if nodes > 3 and nodes * len(diagram.steps) > MAX_MILP_CELLS:
            note(f"To stay small the MILP uses {len(coarse.weights)} quadrature nodes, and its bound is for those.")
            break
        failure, weights = exposure.quadrature(nodes)
        coarse = replace(problem, failure=failure, weights=weights)
        if np.allclose(figures(coarse), exact, rtol=COARSE_TOLERANCE, atol=1e-12):
            break
    return coarse


def _age_factors(case: TyphoonCase, age_years: float | None) -> tuple[Bathtub | None, Floats]:
    """The ageing curve that the case states or implies, and each line's factor from it."""
    check_option("age_years", age_years, above=0, most=200)
    ages = case.lines.frame["age_years"].fillna(age_years or np.nan).to_numpy(float)
    bathtub = _bathtub(case)
    if bathtub is not None:
        assume("pole.age_factor", 1, int(np.isnan(ages).sum()))
        return bathtub, bathtub.factor(ages)
    if not np.isnan(ages).all():
        raise InputError(
            "the lines have ages, but there is no ageing curve; add a failures_by_age table, or [ageing] in case.toml"
        )
    return None, np.ones(len(ages))


def _bathtub(case: TyphoonCase) -> Bathtub | None:
    """As case.toml states it, or fitted to the table of failures by age."""
    history = case.failures_by_age
    stated = {name: case.values.given(f"ageing.{name}") for name in AGEING}
    if any(stated[name] is not None for name in ("a1", "beta1", "a2", "beta2")):
        if history is not None:
            raise InputError("give either the ageing curve in case.toml or a failures_by_age table to fit it to")
        bathtub = Bathtub(*(case.values.get(f"ageing.{name}") for name in AGEING))
        if bathtub.infant_years > bathtub.wear_out_years:
            raise InputError(f"{case.values.where('ageing.infant_years')}: is above ageing.wear_out_years")
        return bathtub
    if history is None:
        return None
    ages = history.frame["age_years"].to_numpy()
    rates = (history.frame["failures"] / history.frame["poles"].fillna(1)).to_numpy()
    fitted = fit_bathtub(ages, rates, stated["infant_years"], stated["wear_out_years"])
    if fitted is None:
        raise InputError(f"{history.source}: a bathtub needs two ages at each end, and failures at an age between them")
    return fitted
