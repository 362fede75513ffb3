"""Reports on the maintenance studies."""

from gridrcm.reports.maintenance import plan, sweeps

__all__ = ["plan", "sweeps"]
