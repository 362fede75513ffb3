"""Reading a load profile: its sheet, columns, times, zones, gaps and unit."""

from gridrcm.readers.grid.load_profile.columns import gives_time
from gridrcm.readers.grid.load_profile.profile import BUILT_IN, is_built_in, read_load_profile, read_series, read_sheet
from gridrcm.readers.grid.load_profile.sheet import ProfileSheet

__all__ = ["BUILT_IN", "ProfileSheet", "gives_time", "is_built_in", "read_load_profile", "read_series", "read_sheet"]
