"""Reading a grid case. `sources` opens what the user gives, and `grid` runs the other steps.

`matpower`, `gmlc`, `exchange`, `pandapower_json` and `pandapower_excel` each give a pandapower net. `dc_model` turns
that into a Network, unless it ships `preconverted`, and `open_ties` checks that it is no feeder. `components` reads
what can fail, `capacities` what each unit supplies, and `failure_modes` what fails together. `load` chooses among
`profiles`, a `load_profile` and the peak. `template` writes a case to fill in, with `typical` data.
"""

from gridrcm.readers.grid.grid import GridSource, read_grid

__all__ = ["GridSource", "read_grid"]
