"""Settings as an earlier release stored them, brought up to date."""

import re
from dataclasses import replace

from gridrcm.cases.settings import Settings

PAPERS_ASSUMPTIONS = {
    "ageing": "paper",
    "planned_outages": "random",
    "load_profile": "none",
    "current_interval_days": 365,
    "current_cycle_ratio": 5,
}
# Copies of the built-in and generated grids left those assumptions unsaid. They are told by how their `source` reads.
_EARLIER_SOURCES = re.compile(
    r".*; costs from Zhao et al\., Electric Power Automation Equipment 35\(6\)"
    r"|Series: examples/simulate_rbts_wind\.py\. Grid: .*"
    r"|case14 of pandapower \(BSD 3-clause\), from MATPOWER .*"
    r"|The 21-unit system of the literature on generator maintenance scheduling; not compared with print"
    r"|gridrcm cases generate DIR .*"
    r"|Generated calendar: .*"
)


def migrated(settings: Settings) -> Settings:
    if not _EARLIER_SOURCES.fullmatch(settings.text("source") or settings.text("title")):
        return settings
    return replace(settings, values={**PAPERS_ASSUMPTIONS, "assumed_load": "false", **settings.values})
