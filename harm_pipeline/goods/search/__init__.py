"""Searches for the allocation with the most welfare, which the optimising rules share."""
