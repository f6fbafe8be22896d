"""Scoring against reference databases. `catalogue` lists the evaluations, and `run` runs them."""
