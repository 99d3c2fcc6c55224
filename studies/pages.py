"""The templates of our HTML pages. All text put into one is escaped."""

from functools import cache

import jinja2


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(loader=jinja2.PackageLoader("studies", "."), autoescape=True)
    environment.policies["json.dumps_kwargs"] = {}  # keep the user's order
    return environment


def template(path: str) -> jinja2.Template:
    """A template, by its path within this package."""
    return _environment().get_template(path)
