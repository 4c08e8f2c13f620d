"""One page that needs no network: the summary, its charts, and what it takes to repeat the run."""

import json
from importlib import resources
from typing import Any

import jinja2
import yaml
from markupsafe import Markup

from actuary_cli.outputs.findings import Findings
from actuary_cli.outputs.record import provenance
from actuary_cli.outputs.screen import visible
from actuary_cli.outputs.summary import Drawing

# Policies may be listed in the settings, and a report is no place for thousands of them.
LONGEST_LIST = 30
SETTINGS_WIDTH = 36


def report_html(result: Findings) -> str:
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_shown,
    )
    template = resources.files(__package__).joinpath("report.html.j2").read_text(encoding="utf-8")
    settings = yaml.safe_dump(
        # YAML refuses the subclasses of str and float that --vary gives, and JSON makes them plain.
        json.loads(json.dumps(_abridged(dict(result.configuration)))),
        sort_keys=False,
        allow_unicode=True,
        default_flow_style=None,
        width=SETTINGS_WIDTH,
    )
    return environment.from_string(template).render(
        result=result,
        blocks=[(type(block).__name__, block) for block in result.summary],
        drawing=_drawing,
        provenance=provenance(result),
        settings=settings.splitlines() if result.configuration else [],
    )


def _shown(value: object) -> object:
    return visible(value) if isinstance(value, str) and not isinstance(value, Markup) else value


def _drawing(chart: Drawing, number: int) -> Markup:
    from actuary_cli.outputs.plots import chart_svg

    return Markup(chart_svg(chart, number))


def _abridged(value: Any) -> Any:
    """The settings that were given a value, with long lists cut short."""
    if isinstance(value, dict):
        return {key: _abridged(item) for key, item in value.items() if item not in (None, [], {})}
    if isinstance(value, list | tuple):
        more = len(value) - LONGEST_LIST
        return [*map(_abridged, value[:LONGEST_LIST]), *([f"and {more:,} more in run.json"] * (more > 0))]
    return value
