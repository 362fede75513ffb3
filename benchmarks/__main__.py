import logging
import sys
from importlib import import_module

NAMES = (
    "start",
    "states",
    "methods",
    "limits",
    "suite",
    "ranking",
    "typhoon",
    "protection",
    "fitting",
    "verdicts",
    "records_to_plan",
    "dated_plans",
    "scale",
    "large",
    "hourly",
    "calendars",
    "small_calendars",
    "calendar_suite",
    "crowding",
    "renewal",
    "feeder_plans",
    "roadef",
    "cp_sat",
)

if __name__ == "__main__":
    logging.getLogger("gridrcm").setLevel(logging.ERROR)
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"unknown benchmark {', '.join(unknown)}; choose from {', '.join(NAMES)}")
    for name in sys.argv[1:] or NAMES:
        print(f"== {name}")
        import_module(f"benchmarks.{name}").main()
