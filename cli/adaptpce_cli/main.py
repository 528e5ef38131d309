"""The `adaptpce` command: its subcommands, and how it ends.

Each subcommand imports the library within its function, so that none pays for the others.
"""

import atexit
import os
import signal
import sys
from types import FrameType

import click

from adaptpce.common.errors import InputError
from adaptpce_cli import example, fit, init, predict, report, sample, study
from adaptpce_cli.console import say


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="adaptpce")
def adaptpce() -> None:
    """Surrogates, densities and sensitivities from a few hundred simulation runs.

    Start with `adaptpce init TABLE --outputs NAME -o config.yaml`, then `adaptpce fit config.yaml`.

    Exit status: 0 done, 2 the config or the data is at fault, 1 anything else.
    """


for _command in (fit.fit, predict.predict, init.init, example.example, sample.sample, study.study, report.report):
    adaptpce.add_command(_command)


class Signalled(BaseException):
    """Unwinds the stack, so that temporary files go and workers stop."""


def main() -> None:
    received: list[int] = []
    atexit.register(_end_by_signal, received)  # registered first, so it runs after the libraries have tidied up
    for number in (signal.SIGINT, signal.SIGTERM):
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, _unwind)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        sys.exit(_run())
    except Signalled as stop:
        received += stop.args
        say(f"Stopped by {signal.Signals(received[0]).name}. Earlier results are as they were.")
        sys.exit(1)


def _run() -> int:
    try:
        with adaptpce.make_context("adaptpce", sys.argv[1:]) as context:
            adaptpce.invoke(context)
        sys.stdout.flush()
    except click.exceptions.Exit as end:
        return end.exit_code
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except InputError as error:
        say(f"Error: {error}")
        return 2
    except (OSError, MemoryError) as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python would try to flush it again
        if isinstance(error, BrokenPipeError):
            return 0
        say(f"Error: {str(error) or 'out of memory'}. Earlier results are as they were; mend that and run again.")
        return 1
    return 0


def _unwind(number: int, frame: FrameType | None) -> None:
    signal.signal(number, signal.SIG_DFL)  # a second one ends the job at once
    raise Signalled(number)


def _end_by_signal(received: list[int]) -> None:
    """A shell must see that the signal ended the job, or its script would go on."""
    for number in received:
        signal.raise_signal(number)
