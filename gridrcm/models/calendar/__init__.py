"""Outage calendars.

`rules` states what a calendar must keep to. `costs` is what the search minimises, and `capacity` and `states` give
the exact risks behind it. `formulations` puts rules and costs together as Pyomo models.
"""
