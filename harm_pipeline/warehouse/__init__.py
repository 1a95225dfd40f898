"""The DuckDB warehouse, and the result store from which it is published."""
