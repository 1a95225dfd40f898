"""The participatory budgeting study."""
