"""Conversions between units."""

HOURS_PER_YEAR = 8760
DAYS_PER_YEAR = 365
KM_PER_MILE = 1.609344
