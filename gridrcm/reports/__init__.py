"""Results as terminal text, tables, plots and a page."""
