"""Filling a page template. Every page carries its scripts inside, and may make no request."""

from functools import cache
from typing import Any

import vl_convert
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

_EXPOSE = "window.vegaEmbed = vegaEmbed;"


@cache
def _vega() -> Markup:
    return Markup(vl_convert.javascript_bundle(_EXPOSE).replace("</script", "<\\/script"))


def render(template: str, **values: Any) -> str:
    """A page from ``report/templates``. All values are escaped."""
    loader = PackageLoader("harm_pipeline.report")
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template(template).render(vega=_vega(), **values)
