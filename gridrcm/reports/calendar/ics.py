"""A calendar as an iCalendar file (RFC 5545), with an event for each job."""

import datetime
import json
import re
import uuid
from typing import Any

from gridrcm.reports.names import component_names
from gridrcm.reports.summary import attachments
from gridrcm.studies.calendar.result import ScheduleResult
from gridrcm.version import __version__

# Changing this would make calendar programs take every event for a new one.
UID_NAMESPACE = uuid.UUID("6f1d3c52-8a47-4b0e-9c35-d27e5b81a904")
FIRST_REVISION = datetime.datetime(2025, 1, 1, tzinfo=datetime.UTC)
_revisions = [0]


@attachments.register
def _(result: ScheduleResult) -> dict[str, bytes]:
    """The format allows no calendar without an event."""
    return {"calendar.ics": as_ics(result)} if len(result.jobs) else {}


def as_ics(result: ScheduleResult) -> bytes:
    from icalendar import Calendar, Event

    calendar, now = Calendar(), datetime.datetime.now(datetime.UTC)
    revision = _next_revision(now)
    calendar.add("prodid", f"-//gridrcm//gridrcm {__version__}//EN")
    calendar.add("version", "2.0")
    calendar.add("x-wr-calname", _text(f"Outages of {result.case}"))
    for job, component in zip(result.jobs.to_dict("records"), component_names(result.jobs), strict=True):
        event = Event()
        event.add("uid", _uid(job))
        event.add("dtstamp", now)
        event.add("sequence", revision)
        for name, moment in zip(("dtstart", "dtend"), times_of(job), strict=True):
            event.add(name, moment if job.get("start_time") else moment.date())
        event.add("summary", _text(_title(job, job.get("component") or component)))
        event.add("description", _description(job))
        event.add("transp", "TRANSPARENT")  # an outage does not make its reader busy
        calendar.add_component(event)
    return calendar.to_ical()


def times_of(job: dict[str, Any]) -> tuple[datetime.datetime, datetime.datetime]:
    """The moments at which a job begins and is over, in the grid's local time."""

    def moment(day: str, clock: str) -> datetime.datetime:
        hours, minutes = map(int, clock.split(":"))
        return datetime.datetime.fromisoformat(day) + datetime.timedelta(hours=hours, minutes=minutes)

    return moment(job["start"], job.get("start_time") or "0:00"), moment(job["end"], job.get("end_time") or "24:00")


def _uid(job: dict[str, Any]) -> str:
    """It holds no date that planning again can move. A plan numbers its jobs from the last work, so that is in it."""
    identity = [job.get(name) or "" for name in ("job", "name", "element", "index", "bus_name", "counted_from")]
    return str(uuid.uuid5(UID_NAMESPACE, json.dumps(identity)))


def _next_revision(now: datetime.datetime) -> int:
    """The clock stands in for a count of revisions, which no file keeps. Seconds fit the format until 2093."""
    _revisions.append(max(int((now - FIRST_REVISION).total_seconds()), _revisions.pop() + 1))
    return _revisions[0]


def _title(job: dict[str, Any], component: str) -> str:
    title = job["job"] if f"{job['job']} ".startswith(f"{component} ") else f"{job['job']}: {component}"
    return f"{title} (crew: {job['crew']})" if job["crew"] else title


def _description(job: dict[str, Any]) -> str:
    """Some programs show this field as HTML, so it holds none of the user's text."""
    due = f" Due on {job['due']}." if job["due"] else ""
    first, last = (f"{job[end]} {job.get(f'{end}_time', '')}".strip() for end in ("start", "end"))
    what = f"{job['mw_out']:g} MW out" if job.get("mw_out", 0) > 0 else "Out of service"
    shifts = ", ".join(filter(None, (job.get("daily_hours"), job.get("weekdays"))))
    shifts = shifts and f" Work: {shifts}." + " Back in service between shifts." * bool(job.get("daily_hours"))
    return f"{what} from {first} to {last}.{shifts}{due}" + " The start is fixed." * bool(job["fixed"])


def _text(text: str) -> Any:
    from icalendar import vText

    class Literal(vText):
        def to_ical(self) -> bytes:
            r"""The library would take the \N of a name such as East\North for a line break."""
            return rb"\\".join(vText(part).to_ical() for part in self.split("\\"))

    return Literal(re.sub("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]", " ", text))
