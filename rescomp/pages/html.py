"""What the HTML pages share. Whatever came from a user's file is escaped, in scripts too."""

import base64
import hashlib
import io
import math
from typing import Any

import jinja2
from markupsafe import Markup
from matplotlib.figure import Figure

from rescomp.pages.drawing import encoded
from rescomp.results.writer import storable


def render(name: str, /, **values: Any) -> str:
    """Fill the template ``name``.html. The only script that may run in it is ``name``.js."""
    loader = jinja2.PackageLoader("rescomp.pages", "templates")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["figure"] = _number
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    script = ""
    if f"{name}.js" in loader.list_templates():
        script, _, _ = loader.get_source(environment, f"{name}.js")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    page = environment.get_template(f"{name}.html").render(
        script=Markup(script), digest=digest, **values
    )
    return storable(page)


def _number(value: float, digits: int) -> str:
    return "–" if math.isnan(value) else f"{value:.{digits}f}"


def inline(figure: Figure | None) -> str:
    """Return a figure as the ``src`` of an image, or an empty string for no figure."""
    if figure is None:
        return ""
    return "data:image/png;base64," + base64.b64encode(encoded(figure, "png")).decode()


def inline_small(figure: Figure | None) -> str:
    """Do as ``inline``, for pages of many pictures. Lossless WebP is under half the size of PNG."""
    if figure is None:
        return ""
    buffer = io.BytesIO()
    quickly = {"lossless": True, "method": 1, "quality": 25}
    figure.savefig(buffer, format="webp", dpi=110, pil_kwargs=quickly)
    return "data:image/webp;base64," + base64.b64encode(buffer.getvalue()).decode()
