"""What a component may be, and the bounds on its ageing and its practice."""

# The kind of each of pandapower's elements.
KINDS = {
    "gen": "unit",
    "sgen": "unit",
    "ext_grid": "unit",
    "line": "line",
    "trafo": "transformer",
    "trafo3w": "transformer",
    "impedance": "line",
}
ELEMENTS = tuple(KINDS)
MAX_BETA = 20
MAX_CYCLE_RATIO = 60
