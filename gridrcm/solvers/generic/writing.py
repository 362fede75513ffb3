"""A Pyomo model as a file for another solver."""

from pathlib import Path
from typing import Any

from gridrcm.errors import InputError
from gridrcm.files import staged
from gridrcm.solvers.generic.kinds import kind_of
from gridrcm.solvers.generic.reading import active_objective, read_numbers
from gridrcm.solvers.generic.scaling import row_scales, scaled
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
    form = path.suffix.lower().removeprefix(".")
    kind = kind_of(model)
    if form not in ("lp", "mps", "nl"):
        raise InputError(f"{path}: a model file must end in .lp, .mps or .nl")
    if form != "nl" and not kind.is_linear:
        raise InputError(f"{path}: .{form} cannot hold this model, which is an {kind.upper()}; write .nl")
    refuse_unsupported(model, f"{path}: a .{form} file", (SOS,))
    numbers = read_numbers(model)
    receiver = None if form == "nl" else f"{path}: a solver of .{form} files"
    scales = row_scales(numbers, 1.0, receiver)
    options = {"symbolic_solver_labels": form != "nl"}
    if form == "mps" and active_objective(model).is_minimizing():
        options["skip_objective_sense"] = True  # to minimise is the default, and GLPK cannot read the section
    with staged(path.parent) as scratch, scaled(numbers, scales):
        writer = "cpxlp" if form == "lp" else form  # if asked for "lp", Pyomo warns on stdout
        model.write(str(scratch / path.name), format=writer, io_options=options)
    return path
