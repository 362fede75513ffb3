"""Reading a load profile: its sheet, columns, times, zones, gaps and unit."""

from gridrcm.cases.grid.load_profile.profile import is_built_in, read_load_profile

__all__ = ["is_built_in", "read_load_profile"]
