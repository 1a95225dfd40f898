"""The indivisible goods study."""
