"""Minimum-cost and bottleneck flows that complete an assignment, and the search for the best shuffle."""
