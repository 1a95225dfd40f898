"""What the goods and peer review studies share."""
