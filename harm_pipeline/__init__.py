"""The harm ratio of Ebadian, Freeman and Shah (EAAMO 2024), for four kinds of collective decision.

Import the domain that you need: ``budgeting``, ``goods``, ``review`` or ``public``.
"""

from harm_pipeline.errors import HarmError
from harm_pipeline.fairness import Ratio, Witness

__all__ = ["HarmError", "Ratio", "Witness"]
