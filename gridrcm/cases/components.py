"""What a component may be, and the bounds on its ageing and its practice."""

ELEMENTS = ("gen", "sgen", "ext_grid", "line", "trafo", "trafo3w", "impedance")
KINDS = dict(zip(ELEMENTS, ("unit", "unit", "unit", "line", "transformer", "transformer", "line"), strict=True))
MAX_BETA = 20
MAX_CYCLE_RATIO = 60
