from pathlib import Path

import click

from adaptpce_cli import options


@click.command()
@options.model_argument
@click.option("--figures", type=options.PATH, metavar="DIR", help="Also save each plot as a file in DIR.")
@click.option(
    "--format", "kind", type=click.Choice(["png", "svg", "pdf"]), default="png", help="Of those files. Default: png."
)
@click.option(
    "--output", "patterns", multiple=True, metavar="NAME", help="Draw this output, or those that match a glob."
)
def report(model: Path, figures: Path | None, kind: str, patterns: tuple[str, ...]) -> None:
    """Draw report.html again, beside MODEL, from the saved results alone."""
    from adaptpce.io.atomic import written_whole
    from adaptpce.io.model_file import locate, read_results
    from adaptpce.io.results_directory import PAGE, ResultsDirectory
    from adaptpce.report.gallery import featured, save_figures
    from adaptpce.report.page import render_page

    directory = locate(model).parent
    with ResultsDirectory(directory):  # or a fit might publish between the reading and the writing
        results = read_results(model)
        shown = featured(results, patterns)
        with written_whole(directory / PAGE) as temporary:
            temporary.write_text(render_page(results, shown), "utf-8")
    click.echo(f"Wrote {directory / PAGE}")
    if figures is not None:
        click.echo(f"Wrote {len(save_figures(results, shown, figures, kind))} figures in {figures}")
