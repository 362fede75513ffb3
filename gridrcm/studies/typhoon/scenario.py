"""From a typhoon case to each line's exposure, and the hardening problem."""

from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np

from gridrcm.arrays import Floats, Ints
from gridrcm.cases.radial.typhoon_settings import AGEING, STORM
from gridrcm.cases.typhoon import Track, TyphoonCase
from gridrcm.errors import InputError, check_names, check_option, choose
from gridrcm.messages import assume, note, warn
from gridrcm.models.typhoon.ageing import Bathtub, fit_bathtub
from gridrcm.models.typhoon.exposure import Exposure, error_grid
from gridrcm.models.typhoon.hardening import Hardening
from gridrcm.models.typhoon.poles import Poles
from gridrcm.models.typhoon.supply import FeederSupply
from gridrcm.models.typhoon.wind import WindField, great_circle_km
from gridrcm.readers.grid.sources import is_network, open_grid, template_command
from gridrcm.readers.typhoon.case import typhoon_case
from gridrcm.readers.typhoon.storm import read_pair
from gridrcm.solvers.typhoon.hardening import MAX_MILP_CELLS
from gridrcm.studies.radial import radial_with
from gridrcm.studies.typhoon.options import DEFAULT_TIME_MODEL, SETTING_OF, ScenarioOptions

FINE_NODES, COARSE_NODES, COARSE_TOLERANCE = 48, (1, 2, 3, 4, 6, 8, 12, 16, 24), 2e-5
# Damaging wind seldom reaches past the first; past the second, the storm is in another region.
NEAR_KM, FAR_KM = 500, 2_000
SIGNS = {
    (1, -1): "longitudes are positive to the east and negative to the west",
    (-1, 1): "latitudes are positive to the north and negative to the south",
    (-1, -1): "north and east are positive, south and west negative",
}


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
    if is_network(radial):
        name = open_grid(radial).name  # a file that is not read is refused for that
        raise InputError(
            f"{name}: a network does not say where poles stand. Make a radial case, whose overhead lines get "
            f"typical spans, and study that:\n    {template_command(radial)}"
        )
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
    sites, site = np.unique(case.sites, axis=0, return_inverse=True)
    if isinstance(case.storm, Track):
        _check_sites(case.storm, sites)
    errors = error_grid(case.values.get("storm.forecast_error_hpa"), len(sites))
    peaks, hours = field.peaks(sites, errors)
    middle = len(errors) // 2
    winds = (
        peaks[..., None]
        if time_model == "peak"
        else _period_winds(case, field, sites, errors, hours[peaks[:, middle].argmax(), middle])
    )
    bathtub, age_factor = _age_factors(case, age)
    pole_count = np.ceil(1000 * lines["length_km"] / lines["pole_span_m"] - 1e-9).to_numpy(float)
    exposure = Exposure(errors, winds, Poles.of(case.pole_types), site, case.line_type, age_factor, pole_count)
    problem = Hardening(
        FeederSupply(case.radial, case.line_section),
        *exposure.quadrature(FINE_NODES),
        *_limit(case, budget),
        generators,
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
        enough = int(np.ceil(2 * peak_hour / hours))
        remedy = f"pass --periods {enough}" if enough <= STORM["periods"].limits["most"] else "raise --period-hours"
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
    by_length = lines["length_km"] * (np.nan if per_km is None else per_km)
    return np.asarray(lines["hardening_cost"].fillna(by_length), float)


def _limit(case: TyphoonCase, budget: float | None) -> tuple[Floats, float]:
    """Each line's cost and the limit on their sum."""
    lines, values = case.lines, case.values
    if budget is None:
        count = values.given("hardening.lines")
        if count is None:
            count = values.assumed["hardening.lines"] = int(np.ceil(len(lines.frame) / 10))
        return np.ones(len(lines.frame)), min(_whole(case, "hardening.lines", count), len(lines.frame))
    check_option("budget", budget, least=0)
    cost = hardening_costs(case)
    lines.refuse(np.isnan(cost), "hardening_cost", "is blank; a budget needs every line's cost, or --cost-per-km")
    return cost, budget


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


def _age_factors(case: TyphoonCase, age_years: float | None) -> tuple[Bathtub | None, Floats]:
    """The ageing curve that the case states or implies, and each line's factor from it."""
    check_option("age_years", age_years, above=0, most=200)
    ages, history = case.lines.frame["age_years"].fillna(age_years or np.nan).to_numpy(float), case.failures_by_age
    stated = {name: case.values.given(f"ageing.{name}") for name in AGEING}
    bathtub = None
    if any(stated[name] is not None for name in ("a1", "beta1", "a2", "beta2")):
        if history is not None:
            raise InputError("give either the ageing curve in case.toml or a failures_by_age table to fit it to")
        bathtub = Bathtub(*(case.values.get(f"ageing.{name}") for name in AGEING))
        if bathtub.infant_years > bathtub.wear_out_years:
            raise InputError(f"{case.values.where('ageing.infant_years')}: is above ageing.wear_out_years")
    elif history is not None:
        rates = history.frame["failures"] / history.frame["poles"].fillna(1)
        bathtub = fit_bathtub(
            history.frame["age_years"].to_numpy(), rates.to_numpy(), stated["infant_years"], stated["wear_out_years"]
        )
        if bathtub is None:
            raise InputError(
                f"{history.source}: a bathtub needs two ages at each end, and failures at an age between them"
            )
    if bathtub is None and not np.isnan(ages).all():
        raise InputError(
            "the lines have ages, but there is no ageing curve; add a failures_by_age table, or [ageing] in case.toml"
        )
    if bathtub:
        assume("pole.age_factor", 1, int(np.isnan(ages).sum()))
    return bathtub, bathtub.factor(ages) if bathtub else np.ones(len(ages))


def _check_sites(track: Track, sites: Floats) -> None:
    """Whether the feeder is near the recorded storm. The farthest site is judged, as one may be mistyped."""
    distances = [_distance_km(track, *site) for site in sites]
    distance = max(distances)
    if distance <= NEAR_KM:
        return
    latitude, longitude = sites[np.argmax(distances)]
    where = f"site {latitude:g},{longitude:g} is {distance:,.0f} km from the track of {track.name}"
    slips = {(north * latitude, east * longitude): rule for (north, east), rule in SIGNS.items() if longitude <= 180}
    if abs(longitude) <= 90:
        slips.setdefault((longitude, latitude), "latitude and longitude may be swapped")
    hint = "check the site and --storm"
    for meant, rule in slips.items():
        if (other := _distance_km(track, *meant)) < NEAR_KM:
            hint = f"but {meant[0]:g},{meant[1]:g} is {other:.0f} km from it; {rule}"
            if distance > FAR_KM:
                raise InputError(f"the {where}, {hint}")
            break
    warn(f"The {where}, so the storm hardly reaches it; {hint}.")


def _distance_km(track: Track, latitude: float, longitude: float) -> float:
    return float(great_circle_km(track.latitude, track.longitude, np.array(latitude), np.array(longitude)).min())
