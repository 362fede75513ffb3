"""Reading pandapower's JSON as data."""

import json
from pathlib import Path
from typing import Any

from packaging.version import InvalidVersion, Version

from gridrcm.cases.quiet import quiet_pandapower
from gridrcm.errors import InputError
from gridrcm.readers.tables.decoding import read_text

# pandapower imports whatever module a file names before it checks the class.
ALLOWED_PACKAGES = ("pandapower", "pandas", "numpy", "builtins", "networkx", "shapely", "geopandas")


def read_pandapower_json(path: Path) -> Any:
    content = read_text(path)
    try:
        tree = json.loads(content)
        check_objects(tree, path)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, row {error.lineno}, column {error.colno}: is not valid JSON ({error.msg})") from None
    except RecursionError:
        raise InputError(f"{path}: is nested too deeply to be a pandapower network") from None
    body = tree.get("_object", tree) if isinstance(tree, dict) else None
    if not isinstance(body, str) and not (isinstance(body, dict) and "bus" in body):
        raise InputError(f"{path}: is not a pandapower network; write one with pandapower.to_json")
    import pandapower as pp

    if isinstance(body, dict) and _is_newer(body.get("format_version"), pp.__format_version__):
        raise InputError(
            f"{path}: was saved by pandapower {body.get('version')} (format {body['format_version']}), which is newer "
            f"than the installed {pp.__version__} (format {pp.__format_version__}); upgrade pandapower"
        )
    try:
        with quiet_pandapower():
            return pp.from_json_string(content, convert=True)
    except Exception as error:  # pandapower raises every kind, UserWarning included
        raise InputError(f"{path}: pandapower cannot read it: {type(error).__name__}: {error}") from error


def _is_newer(stated: object, installed: str) -> bool:
    try:
        return Version(str(stated)) > Version(installed)
    except InvalidVersion:
        return False


def check_objects(node: Any, path: Path) -> None:
    """Refuse foreign modules and tables that point to other files, also inside JSON held in strings."""
    if isinstance(node, list):
        for item in node:
            if isinstance(item, list | dict | str):
                check_objects(item, path)
    elif isinstance(node, dict):
        if "_module" in node:
            module = str(node["_module"])
            if module.split(".")[0] not in ALLOWED_PACKAGES or "__main__" in module:
                raise InputError(f"{path}: asks to import the module '{module}'; remove that object from the network")
            if node.get("_class") in ("DataFrame", "Series") and isinstance(node.get("_object"), str):
                try:
                    node = json.loads(node["_object"])
                except json.JSONDecodeError:
                    raise InputError(f"{path}: a table is damaged, or points to another file") from None
        check_objects(list(node.values()) if isinstance(node, dict) else node, path)
    elif isinstance(node, str) and node.lstrip()[:1] in ("{", "["):
        try:
            inner = json.loads(node)
        except json.JSONDecodeError:
            return
        check_objects(inner, path)
