"""Python imports this at its start, in the processes that have this folder on their path.

Drawing takes a third of a small run, and many tests end in the same charts. So each is drawn once, as SVG.
"""

import hashlib
import json
import os
from pathlib import Path

import vl_convert

_BLANK = '<svg xmlns="http://www.w3.org/2000/svg" width="1" height="1"/>'
_to_svg, _to_png, _to_pdf = vl_convert.vegalite_to_svg, vl_convert.svg_to_png, vl_convert.svg_to_pdf


def _remembered(spec, **options):
    untitled = json.dumps(json.loads(spec) | {"title": None}, sort_keys=True)
    path = Path(os.environ["HARM_TEST_CHARTS"], hashlib.sha256(untitled.encode()).hexdigest())
    if not path.exists():
        (draft := path.with_suffix(f".{os.getpid()}")).write_text(_to_svg(spec, **options), "utf-8")
        draft.replace(path)
    return path.read_text("utf-8")


vl_convert.vegalite_to_svg = _remembered
# Charts are drawn to a scale, and the single letters that test the fonts are not.
vl_convert.svg_to_png = lambda svg, scale=None: _to_png(_BLANK if scale else svg)
vl_convert.svg_to_pdf = lambda *_, **__: _to_pdf(_BLANK)
