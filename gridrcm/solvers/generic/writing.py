"""A Pyomo model as a file for another solver."""

from pathlib import Path
from typing import Any

from gridrcm.errors import InputError
from gridrcm.files import staged
from gridrcm.solvers.generic.kinds import kind_of
from gridrcm.solvers.parts import SOS, refuse_unsupported


def write_model(model: Any, path: str | Path) -> Path:
    """Write a Pyomo model for use outside Python, and return the file.

    Args:
        model: A Pyomo model.
        path: A file that ends in .lp or .mps for a linear model, or in .nl for any.

    Example:
        >>> gridrcm.write_model(gridrcm.build_model("adequacy", "rbts"), "shedding.lp").exists()
        True
    """
    path = Path(path)
    form, kind = path.suffix.lower()[1:], kind_of(model)
    if form not in ("lp", "mps", "nl"):
        raise InputError(f"{path}: a model file must end in .lp, .mps or .nl")
    if form != "nl" and not kind.is_linear:
        raise InputError(f"{path}: .{form} cannot hold this model, which is an {kind.upper()}; write .nl")
    refuse_unsupported(model, f"{path}: a .{form} file", (SOS,))
    with staged(path.parent) as scratch:
        writer = "cpxlp" if form == "lp" else form  # by its file's name, Pyomo warns on stdout
        model.write(str(scratch / path.name), format=writer, io_options={"symbolic_solver_labels": form != "nl"})
    return path
