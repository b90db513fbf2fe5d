"""The shipped templates."""

from functools import cache

import jinja2

from modelgen.emit.layout import docstring
from modelgen.shipped import templates_directory


@cache
def template(name: str) -> jinja2.Template:
    """One of the shipped templates."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(templates_directory()),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["docstring"] = docstring
    return environment.get_template(name)
