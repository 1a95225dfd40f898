"""JSON files."""

import json
import re
import unicodedata
from pathlib import Path

from harm_pipeline.messages.errors import InputError, Problem, quoted
from harm_pipeline.reading.files import MEGABYTE, InputFile
from harm_pipeline.reading.text import decode, opening

MAX_DOCUMENT_BYTES = 100 * MEGABYTE
_START = re.compile(r"""\{\s*["'\d}]|\[\s*[\[{]""")
_LONE_SURROGATE = re.compile("[\ud800-\udfff]")


def is_json(path: Path) -> bool:
    """Whether a file is JSON, or a Python literal like it, by its ending or by how it starts."""
    return path.suffix.lower() == ".json" or bool(_START.match(opening(InputFile(str(path)).start())))


def read_json(path: str | Path, warnings: list[Problem] | None = None) -> object:
    """A JSON file's content. A repeated key is refused, since one of its values would be lost."""

    def mapping(pairs: list[tuple[str, object]]) -> dict[str, object]:
        found: dict[str, object] = {}
        for key, value in pairs:
            if key in found:
                raise InputError(path, None, f"has the key {quoted(key)} twice in one object.")
            found[key] = value
        return found

    text = decode(InputFile(str(path)).read(MAX_DOCUMENT_BYTES), str(path), [] if warnings is None else warnings)
    try:
        content = json.loads(text, object_pairs_hook=mapping)
        if "\\u" in text:  # Escapes can spell a name in another normal form, or half a character.
            spelled = unicodedata.normalize("NFC", json.dumps(content, ensure_ascii=False))
            content = json.loads(_LONE_SURROGATE.sub("\ufffd", spelled), object_pairs_hook=mapping)
        return content
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(path, error.lineno, f"is not JSON ({error.msg}).") from None
    except RecursionError:
        raise InputError(path, None, "has lists or objects that are nested too deeply.") from None
    except ValueError:
        raise InputError(path, None, "has a number with thousands of digits.") from None
