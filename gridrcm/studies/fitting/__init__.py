"""Ageing from failure records."""
