"""A calendar as an iCalendar file (RFC 5545), with an all-day event for each job."""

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


@attachments.register
def _(result: ScheduleResult) -> dict[str, bytes]:
    """The format allows no calendar without an event."""
    return {"calendar.ics": as_ics(result)} if len(result.jobs) else {}


def as_ics(result: ScheduleResult) -> bytes:
    from icalendar import Calendar, Event

    calendar, now = Calendar(), datetime.datetime.now(datetime.UTC)
    calendar.add("prodid", f"-//gridrcm//gridrcm {__version__}//EN")
    calendar.add("version", "2.0")
    calendar.add("x-wr-calname", _text(f"Outages of {result.case}"))
    for job, component in zip(result.jobs.to_dict("records"), component_names(result.jobs), strict=True):
        event = Event()
        event.add("uid", _uid(result, job))
        event.add("dtstamp", now)
        event.add("dtstart", datetime.date.fromisoformat(job["start"]))
        event.add("dtend", datetime.date.fromisoformat(job["end"]) + datetime.timedelta(days=1))  # exclusive
        event.add("summary", _text(_title(job, component)))
        event.add("description", _description(job))
        event.add("transp", "TRANSPARENT")  # an outage does not make its reader busy
        calendar.add_component(event)
    return calendar.to_ical()


def _uid(result: ScheduleResult, job: dict[str, Any]) -> str:
    """The same when a job moves, and another in next year's calendar."""
    identity = [result.case, result.periods["start"].iloc[0], job["job"], job["element"], job["index"]]
    return str(uuid.uuid5(UID_NAMESPACE, json.dumps(identity)))


def _title(job: dict[str, Any], component: str) -> str:
    title = job["job"] if f"{job['job']} ".startswith(f"{component} ") else f"{job['job']}: {component}"
    return f"{title} (crew: {job['crew']})" if job["crew"] else title


def _description(job: dict[str, Any]) -> str:
    """Some programs show this field as HTML, so it holds none of the user's text."""
    due = f" Due on {job['due']}." if job["due"] else ""
    return f"Out of service from {job['start']} to {job['end']}.{due}" + (
        " The start is fixed." if job["fixed"] else ""
    )


def _text(text: str) -> Any:
    from icalendar import vText

    class Literal(vText):
        def to_ical(self) -> bytes:
            r"""The library would take the \N of a name such as East\North for a line break."""
            return rb"\\".join(vText(part).to_ical() for part in self.split("\\"))

    return Literal(re.sub("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]", " ", text))
