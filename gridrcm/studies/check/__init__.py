"""Outage requests against the approved outages.

`bookings` lays both on the days concerned, `verdicts` judges them, and `study` makes the `result`.
"""
