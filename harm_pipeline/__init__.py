"""The harm ratio of Ebadian, Freeman and Shah (EAAMO 2024), for four kinds of collective decision.

Import the domain that you need: ``budgeting``, ``goods``, ``review`` or ``public``.
"""

from harm_pipeline import former

former.install()  # Before any module that has lost a name is imported.
__getattr__ = former.top_module

from harm_pipeline.fairness import Ratio, Witness  # noqa: E402
from harm_pipeline.messages.errors import HarmError  # noqa: E402
from harm_pipeline.reading.hints import Hints  # noqa: E402

__all__ = ["HarmError", "Hints", "Ratio", "Witness"]
