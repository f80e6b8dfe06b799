"""The templates' environment, in which users' text is always escaped."""

from importlib import resources

import jinja2
from markupsafe import Markup

from fleet_analytics.version import __version__


def environment() -> jinja2.Environment:
    made = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    made.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    made.globals.update(asset=_asset, version=__version__)
    return made


def _asset(name: str) -> Markup:
    return Markup(resources.files(__package__).joinpath("assets", name).read_text("utf-8"))
