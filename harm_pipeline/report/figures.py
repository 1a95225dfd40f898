"""Each study's charts as files: Vega-Lite, SVG, PNG and PDF, with the data as CSV."""

import io
import json
import re
from collections.abc import Callable, Iterable
from dataclasses import asdict, replace
from pathlib import Path

import vl_convert

from harm_pipeline.home import write_whole
from harm_pipeline.messages.formats import write_csv
from harm_pipeline.report.style import Figure, Spec
from harm_pipeline.view.model import Table

_ENDINGS = ("vl.json", "svg", "png", "pdf")
_COPIED = ("svg", "pdf", "csv")
"""A chart that repeats a figure of the paper also has these files under that figure's number."""
_LAST_MARKS = {".json": b"}", ".svg": b"</svg>", ".png": b"IEND", ".pdf": b"%%EOF", ".html": b"</html>"}
_LAST_BYTES = 10
_PIXELS_PER_POINT = 1.5
_ESCAPES = re.compile(r"\\\\|(?P<not_xml>\\[bf]|\\u00[01][0-9a-f]|\\ufff[ef])")
"""In JSON: a backslash, which stays, or a character that XML forbids, on which the drawing library ends the process."""
_REPLACEMENT = r"\ufffd"
Picture = tuple[bytes, ...]
"""A chart as SVG, PNG and PDF."""
Drawing = Callable[[Callable[[str], Picture], list[str]], Iterable[Picture]]
"""``map``, or the same on other workers."""


def _drawable(spec: Spec) -> str:
    """A chart as JSON, without the characters of users' text that no picture can hold.

    >>> json.loads(_drawable({"title": "a" + chr(27)})) == {"title": "a" + chr(0xFFFD)}
    True
    """
    text = json.dumps(spec, allow_nan=False)
    return _ESCAPES.sub(lambda found: _REPLACEMENT if found["not_xml"] else found[0], text)


def _drawn(spec: str) -> Picture:
    svg = vl_convert.vegalite_to_svg(spec, allowed_base_urls=[])
    return svg.encode(), vl_convert.svg_to_png(svg, scale=_PIXELS_PER_POINT), vl_convert.svg_to_pdf(svg)


def _data(spec: Spec) -> str:
    """All the rows that a chart draws, as CSV. Where it has several sets of them, a column says which."""
    sets = spec.get("datasets", {})
    rows = [({"set": name} if len(sets) > 1 else {}) | row for name, own in sets.items() for row in own]
    columns = list(dict.fromkeys(column for row in rows for column in row))
    text = io.StringIO()
    write_csv(text, columns, ([*map(row.get, columns)] for row in rows))
    return text.getvalue()


def is_whole(path: Path) -> bool:
    """Whether a chart or a page is there, and ends as its kind does."""
    try:
        with path.open("rb") as file:
            file.seek(max(0, path.stat().st_size - _LAST_BYTES))
            return _LAST_MARKS[path.suffix] in file.read()
    except OSError:
        return False


def save_figures(folder: Path, study: str, figures: list[Figure], map_over: Drawing = map) -> list[Path]:
    """Write the study's charts and remove its old ones. A chart that has not changed is not drawn again."""
    wanted = set()
    changed = []
    for figure in figures:
        paths = [folder / f"{study}-{figure.name}.{ending}" for ending in _ENDINGS]
        wanted.update(paths)
        text = _drawable(figure.spec)
        if not all(map(is_whole, paths)) or paths[0].read_bytes() != text.encode():
            changed.append((text, paths))
    pictures = map_over(_drawn, [text for text, _ in changed])
    for (text, (spec, *paths)), picture in zip(changed, pictures, strict=True):
        spec.unlink(missing_ok=True)
        for path, content in zip(paths, picture, strict=True):
            write_whole(path, content)
        write_whole(spec, text)
    for figure in figures:
        wanted.add(data := folder / f"{study}-{figure.name}.csv")
        write_whole(data, _data(figure.spec))
        if not figure.repeats:
            continue
        for ending in _COPIED:
            wanted.add(copy := folder / f"{study}-figure-{figure.repeats}.{ending}")
            write_whole(copy, data.with_name(f"{study}-{figure.name}.{ending}").read_bytes())
    write_whole(folder / f"{study}.json", json.dumps([asdict(replace(figure, spec={})) for figure in figures]))
    for path in set(folder.glob(f"{study}-*")) - wanted:
        path.unlink()
    return [folder / f"{study}-{figure.name}.png" for figure in figures]


def _loaded(folder: Path, study: str, entry: Spec) -> Figure:
    spec = json.loads((folder / f"{study}-{entry['name']}.vl.json").read_text("utf-8"))
    return replace(Figure(**entry), spec=spec, table=Table(**entry["table"]) if entry.get("table") else None)


def load_figures(folder: Path, study: str) -> list[Figure]:
    """The charts that ``save_figures`` last wrote for a study."""
    index = folder / f"{study}.json"
    return [_loaded(folder, study, entry) for entry in json.loads(index.read_text("utf-8"))] if index.exists() else []


def are_sound(folder: Path, study: str) -> bool:
    """Whether a study's charts are as they were written."""
    try:
        figures = load_figures(folder, study)
    except (OSError, ValueError, TypeError, KeyError):
        return False
    return all(is_whole(folder / f"{study}-{figure.name}.{ending}") for figure in figures for ending in _ENDINGS)
