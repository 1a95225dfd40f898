"""What the searches are built from: compiled kernels and their cache, counted work, and seeded randomness."""
