"""How often should each unit and line be serviced and overhauled?"""

from gridrcm.studies.maintenance.plan import MaintenanceResult, maintain

__all__ = ["MaintenanceResult", "maintain"]
