"""Filling a page template. Every page carries its scripts inside, and may make no request."""

from importlib.metadata import version
from pathlib import Path
from typing import Any

import vl_convert
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from harm_pipeline.home import write_whole

_EXPOSE = "window.vegaEmbed = vegaEmbed;"


def _vega(cache: Path | None) -> Markup:
    """The charting script. Bundling it takes seconds, so it is kept in ``cache`` where there is one."""
    kept = cache and cache / f"vega-{version('vl-convert-python')}.js"
    if kept and kept.exists():
        return Markup(kept.read_text("utf-8"))
    script = vl_convert.javascript_bundle(_EXPOSE).replace("</script", "<\\/script")
    if kept:
        write_whole(kept, script)
    return Markup(script)


def fragment(package: str, template: str, **values: Any) -> Markup:
    """A filled template from a package's ``templates`` folder. All values are escaped."""
    environment = Environment(
        loader=PackageLoader(package), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return Markup(environment.get_template(template).render(**values))


def render(template: str, cache: Path | None = None, **values: Any) -> str:
    """A page from ``report/templates``."""
    return str(fragment(__package__, template, vega=_vega(cache), **values))
