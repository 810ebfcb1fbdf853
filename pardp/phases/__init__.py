"""Vectorized steps that the algorithms are built from. Each forks above its grain size."""
