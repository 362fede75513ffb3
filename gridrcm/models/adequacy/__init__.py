"""Composite reliability as a function of the components' unavailabilities."""
