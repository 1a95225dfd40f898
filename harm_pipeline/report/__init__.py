"""The Altair charts and the report page."""
