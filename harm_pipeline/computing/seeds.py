"""Reproducible randomness."""

import hashlib

import numpy as np


def seeded(name: str) -> np.random.RandomState:
    """Random numbers that depend only on a name, in every version of NumPy."""
    return np.random.RandomState(list(hashlib.sha256(name.encode()).digest()))
