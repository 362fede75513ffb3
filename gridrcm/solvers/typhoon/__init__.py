"""Sampling storms, and choosing the lines to harden."""
