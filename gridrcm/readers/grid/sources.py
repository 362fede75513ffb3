"""Opening whatever a user gives as a grid."""

import inspect
import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from gridrcm.cases.builtin import KINDS
from gridrcm.cases.folder import CaseFolder
from gridrcm.cases.names import header_key
from gridrcm.cases.quiet import quiet_pandapower
from gridrcm.cases.rows import Sheet, TableSource
from gridrcm.cases.settings import Settings
from gridrcm.errors import InputError, listing
from gridrcm.messages import assume
from gridrcm.readers.folder import locate, open_case
from gridrcm.readers.grid.exchange import EXCHANGE_SUFFIXES, is_cgmes_folder, read_exchange
from gridrcm.readers.grid.gmlc import GMLC_TABLES, read_gmlc
from gridrcm.readers.grid.load_profile import is_built_in
from gridrcm.readers.grid.matpower import read_matpower_binary, read_matpower_text
from gridrcm.readers.grid.pandapower_excel import is_network_workbook, read_pandapower_excel
from gridrcm.readers.grid.pandapower_json import read_pandapower_json
from gridrcm.readers.grid.preconverted import find_preconverted
from gridrcm.readers.migration import migrated
from gridrcm.readers.other_formats import is_other_format, refuse_other_format
from gridrcm.readers.record_vocabulary import SETTING_KEYS as RECORDS_KEYS
from gridrcm.readers.tables.cells import WORKBOOK_SUFFIXES

SETTING_KEYS = (
    "lost_load_cost_per_mwh",
    "labour_cost_per_hour",
    "budget",
    "ageing",
    "max_step",
    "current_interval_days",
    "current_cycle_ratio",
    "caution",
    "planned_outages",
    "recovery_scale",
    "hazard_factors",
    "age_factors",
    "network",
    "load_profile",
    "load_column",
    "load_zone",
    "assumed_load",
    "profiles",
    "capacity_credit",
    "assumed_network",
    "ties_stay_open",
    "failure_modes",
    "calendar_start",
    "calendar_period",
    "calendar_objective",
    "calendar_security",
    "start_time",
    "start_weekdays",
    "timezone",
    "discount_rate",
    "renewal_budget",
    *RECORDS_KEYS,
)
_STORED = (str, os.PathLike, Sheet)
NETWORK_READERS: dict[str, Callable[[Path], Any]] = {
    ".json": read_pandapower_json,
    ".m": read_matpower_text,
    ".mat": read_matpower_binary,
    ".xlsx": read_pandapower_excel,
    **dict.fromkeys(EXCHANGE_SUFFIXES, read_exchange),
}


@dataclass(frozen=True)
class OpenedGrid:
    name: str
    net: Any
    network_source: str
    components: TableSource | None = None
    settings: Settings = field(default_factory=Settings)
    load_profile: TableSource | None = None  # the one that the settings name
    folder: CaseFolder = field(default_factory=lambda: CaseFolder(""))
    directory: Path = Path()  # where the files that the settings name are
    is_gmlc: bool = False

    def table(self, name: str, option: Any, load_profile: Any = None) -> TableSource | None:
        """The option, or else the setting, or else the case's table of that name unless it is the load profile."""
        if option is None:
            option = _named_table(self.folder, self.directory, name)
        if option is not None:
            return None if is_none(option) else option
        taken = [_resolved(source) for source in (self.load_profile, load_profile) if isinstance(source, _STORED)]
        found = [source for source in self.folder.tables.get(name, []) if _resolved(source) not in taken]
        # Only the exact name counts: a profile.csv is no misspelling.
        return CaseFolder(self.name, {name: found}).optional(name) if found else None


def is_none(option: object) -> bool:
    return isinstance(option, str) and option.strip().lower() == "none"


def _resolved(source: Any) -> Sheet | Path:
    return Sheet(source.path.resolve(), source.name) if isinstance(source, Sheet) else Path(source).resolve()


def is_net(source: object) -> bool:
    return isinstance(source, Mapping) and "bus" in source and "ext_grid" in source


def _library_function(source: object) -> Any:
    """The function of pandapower.networks that a bare name stands for, if it is no file or built-in case."""
    if not isinstance(source, str) or not source.isidentifier() or source.lower() in KINDS or Path(source).exists():
        return None
    import pandapower.networks

    function = getattr(pandapower.networks, source, None)
    if not inspect.isfunction(function) or not function.__module__.startswith("pandapower.networks."):
        return None
    needs_arguments = any(
        p.default is p.empty and p.kind is not p.VAR_KEYWORD for p in inspect.signature(function).parameters.values()
    )
    return None if needs_arguments else function


@contextmanager
def _without_numba() -> Iterator[None]:
    """Some of pandapower's networks run a power flow as they are built, and compiling that takes seconds."""
    from pandapower import auxiliary

    is_installed = auxiliary.NUMBA_INSTALLED
    auxiliary.NUMBA_INSTALLED = False
    try:
        yield
    finally:
        auxiliary.NUMBA_INSTALLED = is_installed


def template_command(source: object, components: object = None) -> str:
    """For a message: what to type, to make a radial case of this network or grid."""
    if not isinstance(source, str | os.PathLike):
        table = "" if components is None else ", components=components"
        return f'gridrcm.write_template(net, "my-feeders", kind="radial"{table})'
    words = ["gridrcm", "cases", "template", str(source), "my-feeders", "--kind", "radial"]
    if isinstance(components, str | os.PathLike):
        words += ["--components", str(components)]
    return " ".join(f'"{word}"' if re.search(r"[^\w./:\\-]", word) else word for word in words)


def is_network(source: object) -> bool:
    """Whether this is a network alone: in memory, in a file, or named after one of pandapower's."""
    is_file = isinstance(source, str | os.PathLike) and _is_network_path(Path(source))
    return is_net(source) or is_file or _library_function(source) is not None


def _is_network_path(path: Path) -> bool:
    """A format that is not read counts too, so that it is refused by name."""
    if path.is_dir():
        is_case = any(file.stem.lower() in ("case", "network", "components", "sections") for file in path.iterdir())
        return is_other_format(path) or (not is_case and is_cgmes_folder(path))
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        return is_network_workbook(path)
    return path.suffix.lower() in NETWORK_READERS or is_other_format(path)


def open_grid(source: Any, *, preconverted: bool = False) -> OpenedGrid:
    """With `preconverted`, a built-in network's `net` serves only `read_grid`."""
    if isinstance(source, str | os.PathLike) and Path(source).is_dir():
        case = open_case(source, "grid")
        if set(GMLC_TABLES) <= set(case.tables) and "components" not in case.tables:
            case.settings.check_keys(*SETTING_KEYS)
            profile = _named_table(case, Path(source), "load_profile")
            net, components = read_gmlc(case)
            return OpenedGrid(
                case.name, net, case.name, components, case.settings, profile, case, Path(source), is_gmlc=True
            )
    if function := _library_function(source):
        with quiet_pandapower(), _without_numba():
            return OpenedGrid(source, function(), source)
    if is_net(source):
        return OpenedGrid(str(source.get("name") or "network"), source, "the network")
    path = locate(source, "grid")
    if (path.is_file() and path.suffix.lower() not in WORKBOOK_SUFFIXES) or _is_network_path(path):
        return OpenedGrid(str(path), read_network_file(path, preconverted=preconverted), str(path))
    case = open_case(source, "grid")
    case = replace(case, settings=migrated(case.settings))
    case.settings.check_keys(*SETTING_KEYS)
    folder = path if path.is_dir() else path.parent
    network_path = _find_network(path, case.settings)
    net = read_network_file(network_path, preconverted=preconverted)
    components, profile = case.optional("components"), _named_table(case, folder, "load_profile")
    return OpenedGrid(case.name, net, str(network_path), components, case.settings, profile, case, folder)


def _named_table(case: CaseFolder, folder: Path, setting: str) -> TableSource | None:
    """A file beside the settings, a sheet of the case's workbook, the built-in load profile, or 'none'."""
    named = case.settings.text(setting)
    if not named:
        return None
    if (folder / named).is_file():
        return folder / named
    sheets = [table for table in case.tables.get(header_key(named), []) if isinstance(table, Sheet)]
    is_word = is_none(named) or (setting == "load_profile" and is_built_in(named))
    return sheets[0] if sheets else named if is_word else folder / named


def _find_network(case: Path, settings: Settings) -> Path:
    folder = case if case.is_dir() else case.parent
    if named := settings.text("network"):
        return folder / named
    candidates = sorted(path for path in folder.iterdir() if path.stem.lower() == "network" and path != case)
    found = [path for path in candidates if path.suffix.lower() in NETWORK_READERS or is_cgmes_folder(path)]
    # A template's network.json may lie beside the file that it was made from.
    if len(found) > 1 and len(first := [path for path in found if path.suffix.lower() in (".json", ".m", ".mat")]) == 1:
        assume("network", f"of {listing(path.name for path in found)}, the network is {first[0].name}")
        found = first
    if len(found) == 1:
        return found[0]
    if not found and is_cgmes_folder(folder):
        return folder
    for path in () if found else candidates:
        refuse_other_format(path)
    if not found and case.is_file():
        raise InputError(
            f"{case}: is not a network, and has no network file beside it. Of workbooks, only those of "
            "pandapower.to_excel are read; to convert another, build a pandapower net and save it with "
            "pandapower.to_json"
        )
    raise InputError(
        f"{folder}: must hold one of network.json, network.m, network.mat or another network file "
        f"(such as network.raw or network.zip), and holds {listing(path.name for path in found) or 'none'}"
    )


def read_network_file(path: Path, *, preconverted: bool = False) -> Any:
    refuse_other_format(path)
    if is_cgmes_folder(path):
        return read_exchange(path)
    suffix = path.suffix.lower()
    if suffix not in NETWORK_READERS:
        raise InputError(f"{path}: is not a network file ({', '.join(NETWORK_READERS)})")
    if preconverted and suffix == ".json" and (found := find_preconverted(path)):
        return found
    return NETWORK_READERS[suffix](path)
