"""The peer review study."""
