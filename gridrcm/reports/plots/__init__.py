"""Plots, a module a subject. Each function draws one from a result, or returns None where it has nothing to show."""
