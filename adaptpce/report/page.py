"""report.html: one file that needs no network."""

from base64 import b64encode
from collections.abc import Iterable
from importlib.metadata import version
from importlib.resources import files
from typing import Any

from jinja2 import Environment, StrictUndefined

from adaptpce.model.fitted import FittedOutput
from adaptpce.model.results import Results
from adaptpce.report.canvas import WIDE, Plot
from adaptpce.report.gallery import joint_plots, output_plots
from adaptpce.report.wording import figure, leading_inputs, predictor_phrase


def render_page(results: Results, shown: list[FittedOutput]) -> str:
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.filters.update(figure=figure, leading_inputs=leading_inputs, predictor_phrase=predictor_phrase)
    template = environment.from_string(files("adaptpce.report").joinpath("page.html").read_text("utf-8"))
    return template.render(
        report=results.report(),
        plots={output.name: _embedded(output_plots(results, output)) for output in shown},
        joint=_embedded(joint_plots(results, shown)),
        conditions=results.model.config["statistics"]["events"],
        version=version("adaptpce"),
    )


def _embedded(plots: Iterable[Plot]) -> list[dict[str, Any]]:
    return [
        {
            "title": plot.title,
            "caption": plot.caption,
            "wide": plot.size == WIDE,
            "svg": b64encode(plot.render("svg", True)).decode(),
        }
        for plot in plots
    ]
