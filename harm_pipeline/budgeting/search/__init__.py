"""The compiled searches: for alternatives that prove harm, for bounds on it, and for the most welfare."""
