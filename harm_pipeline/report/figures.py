"""Each study's charts as files: Vega-Lite, SVG and PNG."""

import json
from dataclasses import asdict
from pathlib import Path

import vl_convert

from harm_pipeline.home import write_whole
from harm_pipeline.report.style import Figure


def save_figures(folder: Path, study: str, figures: list[Figure]) -> list[Path]:
    """Write the study's charts and remove its old ones. A chart that has not changed is not drawn again."""
    wanted = set()
    for figure in figures:
        spec, svg, png = paths = [folder / f"{study}-{figure.name}.{ending}" for ending in ("vl.json", "svg", "png")]
        wanted.update(paths)
        text = json.dumps(figure.spec, allow_nan=False)
        if not all(path.exists() for path in paths) or spec.read_text("utf-8") != text:
            spec.unlink(missing_ok=True)
            drawn = vl_convert.vegalite_to_svg(text, allowed_base_urls=[])
            write_whole(svg, drawn)
            write_whole(png, vl_convert.svg_to_png(drawn, scale=1.5))
            write_whole(spec, text)
    write_whole(folder / f"{study}.json", json.dumps([asdict(figure) | {"spec": None} for figure in figures]))
    for path in set(folder.glob(f"{study}-*")) - wanted:
        path.unlink()
    return [folder / f"{study}-{figure.name}.png" for figure in figures]


def load_figures(folder: Path, study: str) -> list[Figure]:
    """The charts that ``save_figures`` last wrote for a study."""
    index = folder / f"{study}.json"
    return [
        Figure(**entry | {"spec": json.loads((folder / f"{study}-{entry['name']}.vl.json").read_text("utf-8"))})
        for entry in (json.loads(index.read_text("utf-8")) if index.exists() else [])
    ]
