"""Telling a file in Pabulib's format from others, which needs none of the budgeting domain."""

import re
from pathlib import Path

from harm_pipeline.reading.files import InputFile
from harm_pipeline.reading.tables import MAX_TABLE_BYTES
from harm_pipeline.reading.text import decode, marked_encoding

HEADING = r'^[ \t"]*{}[ \t";,]*$'
"""The line that starts a section, with a place for its name."""
_HEADING_WITHIN = 100_000
"""No title above the first heading is longer."""


def has_sections(text: str) -> bool:
    """Whether a text has the heading ``META``."""
    return bool(re.search(HEADING.format("META"), text[:_HEADING_WITHIN], re.IGNORECASE | re.MULTILINE))


def is_pabulib(path: Path) -> bool:
    """Whether a file is in Pabulib's format, by its ending or its content."""
    if path.suffix.lower() == ".pb":
        return True
    start = InputFile(str(path)).start()
    is_text = b"\0" not in start or marked_encoding(start)
    return bool(is_text) and has_sections(decode(InputFile(str(path)).read(MAX_TABLE_BYTES), str(path), []))
