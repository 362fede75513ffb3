"""The report on an outage calendar, and the calendar as an iCalendar file."""

from gridrcm.reports.calendar import ics, summary

__all__ = ["ics", "summary"]
