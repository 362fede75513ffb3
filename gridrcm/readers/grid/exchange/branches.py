"""Lines, transformers, switches and DC links. A transformer's present tap is folded into its reactance and shift."""

from typing import Any

import numpy as np

from gridrcm.arrays import Floats
from gridrcm.errors import InputError, listing
from gridrcm.messages import assume
from gridrcm.readers.grid.converted import NO_LENGTH, PLACEHOLDER_KM, UNLIMITED
from gridrcm.readers.grid.dc_model import EMERGENCY_PERCENT, emergency_percent
from gridrcm.readers.grid.exchange.builder import BASE_MVA, Builder, Row, column, labels, number
from gridrcm.readers.grid.exchange.ratings import Ratings
from gridrcm.readers.grid.exchange.records import Kind, Record

# A tenth of what PSS/E treats as no impedance. Unlike a joined bus, such a branch keeps its rating and can fail.
LEAST_REACTANCE_PU = 1e-5
# A three-winding transformer has one loading limit for all legs, so an unrated leg gets a size that never binds.
UNRATED_LEG_MVA = 1e7
BOUNDARY_NODE_COLUMNS = ("id", "pairing_key", "CGMES.TopologicalNode_Boundary", "CGMES.ConnectivityNode_Boundary")


class Branches:
    def __init__(self, builder: Builder) -> None:
        import pandapower

        self.pp, self.builder, self.net = pandapower, builder, builder.net
        self.ratings = Ratings(builder.network, every_set=builder.kind == "CGMES")

    def add_all(self) -> None:
        self._add_lines([*map(self._line, self.builder.rows("lines")), *self._boundary_lines()])
        self._add_transformers([self._transformer(row) for row in self.builder.rows("2_windings_transformers")])
        for row in self.builder.rows("3_windings_transformers"):
            self._add_three_winding(row)
        self._add_switches()
        self._add_dc_links()
        self.ratings.report()

    def _emergency_mva(self, ends: list[tuple[str, str, float]]) -> float:
        identifier, side, _ = ends[0]
        record = self.builder.model.records.get(identifier.strip())
        if record and record.emergency_mva:
            return record.emergency_mva[int(side or 1) - 1]
        return self.ratings.emergency_mva(ends)

    def _two_ended(self, row: Row, nameplate_mva: float = np.nan) -> Row:
        kv = [self.builder.kv(row, side) for side in "12"]
        live = row["connected1"] and row["connected2"]
        ends = [(row["id"], "1", kv[0]), (row["id"], "2", kv[1])]
        return row | {
            "buses": [self.builder.bus(row, side) for side in "12"],
            "kv": kv,
            "live": live,
            "mva": self.ratings.mva(row["name"], ends, nameplate_mva, live),
            "emergency_mva": self._emergency_mva(ends),
        }

    def _line(self, row: Row) -> Row:
        line = self._two_ended(row)
        to_first_end = line["kv"][0] / line["kv"][1]
        return line | {"r": row["r"] * to_first_end, "x": row["x"] * to_first_end, "km": self._km([row])}

    def _km(self, parts: list[Row]) -> float:
        records = (self.builder.model.records.get(part["id"].strip()) for part in parts)
        return sum(record.length_km if record else np.nan for record in records)

    def _boundary_lines(self) -> list[Row]:
        """Two halves that meet are one line. A lone half ends at a bus of its own, with its exchange as a load."""
        builder = self.builder
        halves = {row["id"]: row for row in builder.rows("boundary_lines")}
        exchanges = builder.model.of_kind(Kind.EXCHANGE)
        lines = []
        for tie in builder.rows("tie_lines"):
            pair = [halves.pop(tie[f"boundary_line{side}_id"]) for side in "12"]
            lines.append(self._joined(tie, pair, builder.bus(pair[1])))
            builder.merged |= {half["id"].strip(): tie["id"].strip() for half in pair}
            builder.merged |= {record.id: "" for half in pair for record in _take_at_end(half, exchanges)}
        far = {
            key: self.pp.create_bus(self.net, builder.kv(row), f"boundary of {row['name']}")
            for key, row in halves.items()
        }
        for half in sorted(halves.values(), key=lambda half: not half["connected"]):
            for record in _take_at_end(half, exchanges):
                label = _label({"id": record.id, "name": record.name})
                is_on = record.in_service and half["connected"]
                self.pp.create_load(self.net, far[half["id"]], record.mw, in_service=is_on, **label)
        lines += [self._joined(half, [half], far[key]) for key, half in halves.items()]
        if live := [half["name"] for half in halves.values() if half["connected"]]:
            assume("network", f"{listing(live)} ends at the model's boundary, and exchanges the file's power there")
        return lines

    def _joined(self, row: Row, halves: list[Row], far_bus: int) -> Row:
        live = all(column(halves, "connected"))
        ends = [(half["id"], "", self.builder.kv(half)) for half in halves]
        return row | {
            "buses": [self.builder.bus(halves[0]), far_bus],
            "kv": [ends[0][2], ends[-1][2]],
            "live": live,
            "mva": self.ratings.mva(row["name"], ends, np.nan, live),
            "emergency_mva": self._emergency_mva(ends),
            "km": self._km(halves),
            "r": sum(column(halves, "r")),
            "x": sum(column(halves, "x")),
        }

    def _add_lines(self, lines: list[Row]) -> None:
        if not lines:
            return
        stated = np.array(column(lines, "km"))
        km = np.where(stated > 0, stated, PLACEHOLDER_KM)
        kv, mva = np.array(column(lines, "kv"))[:, 0], np.array(column(lines, "mva"))
        base_ohm = kv**2 / BASE_MVA
        reactance_pu = [_nonzero(line["x"] / base) for line, base in zip(lines, base_ohm, strict=True)]
        self.pp.create_lines_from_parameters(
            self.net,
            *np.array(column(lines, "buses")).T,
            length_km=km,
            r_ohm_per_km=column(lines, "r") / km,
            x_ohm_per_km=reactance_pu * base_ohm / km,
            c_nf_per_km=0.0,
            max_i_ka=np.where(np.isinf(mva), BASE_MVA, mva) / np.sqrt(3) / kv,
            max_loading_percent=np.where(np.isinf(mva), UNLIMITED, 100.0),
            in_service=column(lines, "live"),
            **labels(lines),
            **_emergency_column(_percent(lines)),
        )
        self.net.line[NO_LENGTH] = ~(stated > 0)

    def _transformer(self, row: Row) -> Row:
        ucte_power = number(row.get("nomimalPower", np.nan))  # pypowsybl's spelling
        unit = self._two_ended(row, row["rated_s"] if row["rated_s"] > 0 else ucte_power)
        first_kv, second_kv = unit["kv"]
        reactance_pu = _nonzero(row["x_at_current_tap"] * BASE_MVA / (row["rho"] * first_kv * second_kv))
        way = 1 if first_kv >= second_kv else -1  # pandapower's transformers face from high voltage to low
        turned = {"buses": unit["buses"][::way], "kv": unit["kv"][::way], "shift": -way * row["alpha"]}
        return unit | turned | {"x": reactance_pu}

    def _add_transformers(self, units: list[Row]) -> None:
        if not units:
            return
        mva, kv = np.array(column(units, "mva")), np.array(column(units, "kv"))
        size = np.where(np.isinf(mva), BASE_MVA, mva)
        self.pp.create_transformers_from_parameters(
            self.net,
            *np.array(column(units, "buses")).T,
            sn_mva=size,
            vn_hv_kv=kv[:, 0],
            vn_lv_kv=kv[:, 1],
            vkr_percent=0.0,
            vk_percent=100 * size / BASE_MVA * column(units, "x"),
            pfe_kw=0.0,
            i0_percent=0.0,
            shift_degree=column(units, "shift"),
            max_loading_percent=np.where(np.isinf(mva), UNLIMITED, 100.0),
            in_service=column(units, "live"),
            **labels(units),
            **_emergency_column(_percent(units)),
        )

    def _leg(self, row: Row, side: str) -> Row:
        kv, live = self.builder.kv(row, side), row[f"connected{side}"]
        mva = self.ratings.mva(row["name"], [(row["id"], side, kv)], row[f"rated_s{side}"], live)
        reactance_pu = row[f"x{side}_at_current_tap"] * BASE_MVA / (row[f"rho{side}"] * kv * row["rated_u0"])
        return {
            "bus": self.builder.bus(row, side),
            "kv": kv,
            "live": live,
            "mva": min(mva, UNRATED_LEG_MVA),
            "emergency_mva": self._emergency_mva([(row["id"], side, kv)]),
            "x": _nonzero(reactance_pu),
            "alpha": row[f"alpha{side}"],
        }

    def _add_three_winding(self, row: Row) -> None:
        high, middle, low = legs = sorted((self._leg(row, side) for side in "123"), key=lambda leg: -leg["kv"])
        pairs = ((high, middle), (middle, low), (high, low))
        percent = [100 * (a["x"] + b["x"]) * min(a["mva"], b["mva"]) / BASE_MVA for a, b in pairs]
        if min(percent) <= 0:
            raise InputError(f"{self.builder.source}: {row['name']}: the reactance between two windings is not above 0")
        index = self.pp.create_transformer3w_from_parameters(
            self.net,
            *(value for name in ("bus", "kv", "mva") for value in column(legs, name)),
            *percent,
            *(0.0,) * 5,  # no losses
            shift_mv_degree=middle["alpha"] - high["alpha"],
            shift_lv_degree=low["alpha"] - high["alpha"],
            in_service=sum(column(legs, "live")) > 1,
            **_label(row),
        )
        # One percentage serves all legs, so it is the lowest, and none if a rated leg has none.
        rated = [leg for leg in legs if leg["live"] and leg["mva"] < UNRATED_LEG_MVA]
        if rated and (lowest := _percent(rated).min()) > 0:
            self.net.trafo3w.loc[index, EMERGENCY_PERCENT] = lowest
        for leg in legs:
            if not leg["live"]:
                self.pp.create_switch(self.net, leg["bus"], index, "t3", closed=False)

    def _add_switches(self) -> None:
        """pypowsybl has already merged the buses across the others."""
        if kept := [row for row in self.builder.rows("switches") if row["bus_breaker_bus1_id"]]:
            ends = ([self.builder.bus(row, side) for row in kept] for side in "12")
            closed = [not row["open"] for row in kept]
            rated_ka = [number(row.get("currentLimit", np.nan)) / 1000 for row in kept]  # of a UCTE coupler
            self.pp.create_switches(self.net, *ends, "b", closed=closed, in_ka=rated_ka, **labels(kept))

    def _add_dc_links(self) -> None:
        builder = self.builder
        if builder.rows("dc_lines") or builder.rows("voltage_source_converters"):
            raise InputError(f"{builder.source}: has a detailed DC grid, which cannot be modelled")
        stations = {row["id"]: row for kind in ("lcc", "vsc") for row in builder.rows(f"{kind}_converter_stations")}
        ranges = builder.network.get_extensions("hvdcOperatorActivePowerRange")
        for link in builder.rows("hvdc_lines"):
            ends = [stations[link[f"converter_station{side}_id"]] for side in "12"]
            live = all(column(ends, "connected")) and link.get("connected", True)
            # From the other formats, pypowsybl makes up a limit out of the set point.
            limit = link["max_p"] if builder.kind == "XIIDM" else abs(link["target_p"])
            if live and builder.kind != "XIIDM":
                assume("network", f"the DC link {link['name']} is limited to its set point of {limit:g} MW")
            limits = {"max_p_mw": limit}
            if link["id"] in ranges.index:
                allowed = ranges.loc[link["id"]]
                limits["max_p_mw"] = min(limit, allowed["opr_from_cs1_to_cs2"])
                limits["min_p_mw"] = -min(limit, allowed["opr_from_cs2_to_cs1"])
            self.pp.create_dcline(
                self.net, *map(builder.bus, ends), 0, 0, 0, 1, 1, in_service=live, **limits, **_label(link)
            )


def _nonzero(reactance_pu: float) -> float:
    return LEAST_REACTANCE_PU if abs(reactance_pu) < 1e-12 else reactance_pu


def _percent(rows: list[Row]) -> Floats:
    return emergency_percent(np.array(column(rows, "emergency_mva")), np.array(column(rows, "mva")))


def _emergency_column(percent: Floats) -> dict[str, Floats]:
    return {} if np.isnan(percent).all() else {EMERGENCY_PERCENT: percent}


def _take_at_end(half: Row, exchanges: list[Record]) -> list[Record]:
    """Remove the exchanges at a line's boundary node from the list, and return them."""
    nodes = {half.get(name) for name in BOUNDARY_NODE_COLUMNS}
    taken = [record for record in exchanges if nodes.intersection(record.places)]
    for record in taken:
        exchanges.remove(record)
    return taken


def _label(row: Row) -> dict[str, Any]:
    return {key: values[0] for key, values in labels([row]).items()}
