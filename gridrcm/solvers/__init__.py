"""How it is solved: solver adapters, heuristics and exact methods."""
