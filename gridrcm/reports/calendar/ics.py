"""A calendar as an iCalendar file (RFC 5545), with an event for each job.

Ids are random, and live in the file. A calendar that is written over an earlier one takes that one's ids.
"""

import datetime
import json
import re
import uuid
from pathlib import Path, PurePath
from typing import Any
from zoneinfo import ZoneInfo

from icalendar import Calendar, Event, vText

from gridrcm.errors import InputError
from gridrcm.messages import warn
from gridrcm.reports.names import component_names
from gridrcm.reports.summary import attachments
from gridrcm.studies.calendar.result import ScheduleResult
from gridrcm.version import __version__

FILE = "calendar.ics"
TITLE = "Outages of "
# An event says which job it is by this key. One with no key has it as its id.
KEY = "x-gridrcm-job"
KEY_NAMESPACE = uuid.UUID("6f1d3c52-8a47-4b0e-9c35-d27e5b81a904")
# Work of one name that comes this long after an event which lies outside the calendar is another year's.
HALF_A_YEAR = datetime.timedelta(days=182)


@attachments.register
def _(result: ScheduleResult, folder: Path) -> dict[str, bytes]:
    """The format allows no calendar without an event."""
    if result.jobs.empty:
        return {}
    if "start_time" in result.jobs and not result.timezone:
        warn(
            f"The times in {FILE} have no time zone, and some calendar programs then take them for UTC. "
            'State yours in case.toml, as in: timezone = "Europe/Paris"'
        )
    return {FILE: as_ics(result, _earlier_events(folder / FILE, result.case))}


def as_ics(result: ScheduleResult, earlier: dict[str, Event]) -> bytes:
    calendar = Calendar()
    calendar.add("prodid", f"-//gridrcm//gridrcm {__version__}//EN")
    calendar.add("version", "2.0")
    calendar.add("x-wr-calname", _text(TITLE + result.case))
    zone = ZoneInfo(result.timezone) if result.timezone else None
    first_day = datetime.date.fromisoformat(result.periods["start"].iloc[0])
    end = first_day + datetime.timedelta(days=len(result.periods) * result.period_days)
    dropped = {key: event for key, event in earlier.items() if first_day <= _day(event.end) and _day(event.start) < end}
    for job, component in zip(result.jobs.to_dict("records"), component_names(result.jobs), strict=True):
        event = _event(job, component, zone)
        before = earlier.get(_key(job))
        is_in_horizon = dropped.pop(_key(job), None) is not None
        if before and (
            is_in_horizon or job.get("counted_from") or abs(_day(event.start) - _day(before.start)) < HALF_A_YEAR
        ):
            calendar.add_component(_as_revision(event, before))
        else:
            calendar.add_component(_stamped(event, str(uuid.uuid4()), 0))
    for key, event in dropped.items():
        event[KEY] = vText(key)
        event["status"] = vText("CANCELLED")
        calendar.add_component(_as_revision(event, event))
    calendar.add_missing_timezones()
    return calendar.to_ical()


def _earlier_events(path: Path, case: str) -> dict[str, Event]:
    """By key. Another grid's calendar has none that count."""
    if not path.is_file():
        return {}
    try:
        calendar = Calendar.from_ical(path.read_bytes())
        events = {str(event.get(KEY, event["uid"])): event for event in calendar.events if event.start and event.end}
    except (ValueError, KeyError, AttributeError):
        raise InputError(f"{path}: is damaged, so its events cannot keep their ids; restore it, or delete it") from None
    names = {
        PurePath(name).name for name in (str(calendar.get("x-wr-calname", "")).removeprefix(TITLE), str(_text(case)))
    }
    return events if len(names - {"", ".."}) <= 1 else {}


def _event(job: dict[str, Any], component: str, zone: ZoneInfo | None) -> Event:
    event = Event()
    event.add(KEY, _key(job))
    for name, moment in zip(("dtstart", "dtend"), times_of(job), strict=True):
        event.add(name, moment.replace(tzinfo=zone) if job.get("start_time") else moment.date())
    event.add("summary", _text(_title(job, job.get("component") or component)))
    event.add("description", _description(job))
    event.add("transp", "TRANSPARENT")  # an outage does not make its reader busy
    return event


def _as_revision(event: Event, before: Event) -> Event:
    return _stamped(event, str(before["uid"]), int(before.get("sequence", 0)) + 1)


def _stamped(event: Event, uid: str, sequence: int) -> Event:
    for name, value in {"uid": uid, "sequence": sequence, "dtstamp": datetime.datetime.now(datetime.UTC)}.items():
        event.pop(name, None)
        event.add(name, value)
    return event


def _day(moment: datetime.date) -> datetime.date:
    return datetime.date(moment.year, moment.month, moment.day)


def times_of(job: dict[str, Any]) -> tuple[datetime.datetime, datetime.datetime]:
    """The moments at which a job begins and is over, in the grid's local time."""

    def moment(day: str, clock: str) -> datetime.datetime:
        hours, minutes = map(int, clock.split(":"))
        return datetime.datetime.fromisoformat(day) + datetime.timedelta(hours=hours, minutes=minutes)

    return moment(job["start"], job.get("start_time") or "0:00"), moment(job["end"], job.get("end_time") or "24:00")


def _key(job: dict[str, Any]) -> str:
    """It holds no date that planning again can move. A plan numbers its jobs from the last work, so that is in it."""
    identity = [job.get(name) or "" for name in ("name", "element", "index", "bus_name", "counted_from")]
    return str(uuid.uuid5(KEY_NAMESPACE, json.dumps([job.get("plan_job") or job["job"], *identity])))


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
    class Literal(vText):
        def to_ical(self) -> bytes:
            r"""The library would take the \N of a name such as East\North for a line break."""
            return rb"\\".join(vText(part).to_ical() for part in self.split("\\"))

    return Literal(re.sub("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]", " ", text))
