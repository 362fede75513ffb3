"""The tables of a MATPOWER case that are not read: each is harmless, named in the output, or refused."""

import re
from collections.abc import Iterable

from gridrcm.errors import InputError, listing
from gridrcm.messages import note, warn

# Costs, labels, reserves, and what a solved case keeps of its solution.
_HARMLESS = re.compile(r"\w*(cost|_?names?)|areas|gentype|genfuel|reserves|order|om|x|mu|var|lin|nle|nli|qdc|raw")
_REFUSED = {
    "an AC/DC grid": re.compile(r"(bus|conv|branch)dc|dc(bus|conv|branch)"),
    "a three-phase network": re.compile(r"\w+3p|buslink"),
}
_NOTED = {
    "storage": "counts as neither supply nor load, since its charge is unknown",
    "ne_branch": "holds candidate branches, which count as not built",
}


def account_for_unread(names: Iterable[str], source: str) -> None:
    """`names` are the tables that hold something and are not read."""
    unknown = []
    for name in names:
        for what, pattern in _REFUSED.items():
            if pattern.fullmatch(name.lower()):
                raise InputError(
                    f"{source}: the table mpc.{name} describes {what}, which cannot be modelled; "
                    "replace it with rows of mpc.bus, mpc.branch or mpc.dcline"
                )
        if name in _NOTED:
            note(f"mpc.{name} {_NOTED[name]}.")
        elif not _HARMLESS.fullmatch(name):
            unknown.append(f"mpc.{name}")
    if unknown:
        warn(f"Not read: {listing(unknown, len(unknown))}. Any equipment, load or limit given there is left out.")
