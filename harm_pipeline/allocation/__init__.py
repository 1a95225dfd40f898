"""What goods and peer review share: agents with additive values who each hold a bundle of items with capacities."""
