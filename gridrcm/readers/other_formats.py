"""Network formats that are not read: knowing each by name, and saying how to convert it."""

from pathlib import Path

from gridrcm.errors import InputError

_SAVE = "save the net with pandapower.to_json, and check its ratings"
_EXPORT = "export it from there as PSS/E RAW (version 33 to 35) or CGMES"
_PYPSA = (
    "a PyPSA network",
    "build a pandapower net from its buses, lines, "
    f"transformers, generators (p_nom as max_p_mw) and loads with pandapower's create functions, {_SAVE}",
)
_OPENDSS = (
    "an OpenDSS circuit",
    f"read it with pandapower.converter.opendss.from_opendss (it needs OpenDSSDirect.py), "
    f"{_SAVE}; or write its feeders as sections.csv and "
    "load_points.csv (`gridrcm cases export rbts-bus2 DIR` gives an example)",
)
_PICKLE = ("a pickle, which can run code and is never loaded", "save the network with pandapower.to_json")
_BY_SUFFIX = {
    ".dss": _OPENDSS,
    ".nc": ("a NetCDF file, such as PyPSA writes", _PYPSA[1]),
    **dict.fromkeys((".h5", ".hdf5"), ("an HDF5 file, such as PyPSA writes", _PYPSA[1])),
    **dict.fromkeys((".p", ".pkl", ".pickle"), _PICKLE),
    ".sav": ("a saved case of PSS/E or PSLF", _EXPORT),
    ".epc": ("a PSLF case", _EXPORT),
    **dict.fromkeys((".pfd", ".dgs", ".dz"), ("a PowerFactory project", _EXPORT)),
    **dict.fromkeys((".pwb", ".aux"), ("a PowerWorld case", _EXPORT)),
    ".sin": ("a PSS SINCAL project", _EXPORT),
    ".nepprj": ("a NEPLAN project", _EXPORT),
    ".sxst": ("a CYME study", "write its feeders as sections.csv and load_points.csv"),
    ".glm": ("a GridLAB-D model", "write its feeders as sections.csv and load_points.csv"),
    **dict.fromkeys((".gridcal", ".veragrid"), ("a VeraGrid (GridCal) model", _EXPORT)),
    ".cdf": ("an IEEE Common Data Format case", "run MATPOWER's cdf2mpc, and write the case with savecase"),
}


def _recognise(path: Path) -> tuple[str, str] | None:
    if not path.is_dir():
        return _BY_SUFFIX.get(path.suffix.lower())
    names = {file.name.lower() for file in path.iterdir()}
    if names & {"case.toml", "case.xlsx"} or any(name.startswith(("components.", "sections.")) for name in names):
        return None
    if "buses.csv" in names and names & {"network.csv", "snapshots.csv", "generators.csv"}:
        return _PYPSA
    has_tables = any(name.endswith((".xlsx", "experts.csv", "feeders.csv")) for name in names)
    return _OPENDSS if not has_tables and any(name.endswith(".dss") for name in names) else None


def is_other_format(path: Path) -> bool:
    return _recognise(path) is not None


def refuse_other_format(path: Path) -> None:
    if found := _recognise(path):
        raise not_read(path, *found)


def refuse_pypsa(path: Path) -> None:
    raise not_read(path, *_PYPSA)


def not_read(path: Path, what: str, how: str) -> InputError:
    return InputError(f"{path}: is {what}. That format is not read. To convert it: {how}")
