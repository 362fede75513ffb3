"""A network with its components, its load and its settings."""

from dataclasses import dataclass, field

from gridrcm.cases.folder import CaseFolder
from gridrcm.cases.grid.load_curve import LoadCurve
from gridrcm.cases.grid.network import Network
from gridrcm.cases.grid.operation import FailureMode, Profiles
from gridrcm.cases.rows import Rows, TableSource
from gridrcm.cases.settings import Settings


@dataclass(frozen=True)
class Grid:
    """The network holds peak load; `load_curve` is relative to it. `folder` has the case's other tables."""

    name: str
    network: Network
    components: Rows
    settings: Settings
    load_curve: LoadCurve
    folder: CaseFolder = field(default_factory=lambda: CaseFolder(""))
    components_source: TableSource | None = None
    profiles: Profiles | None = None
    modes: tuple[FailureMode, ...] = ()

    @property
    def has_weather(self) -> bool:
        """Whether some unit follows a series, as wind and sun do."""
        return self.profiles is not None and self.profiles.units.size > 0
