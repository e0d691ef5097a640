"""The ``evbayes`` command. Libraries are imported only once a command needs them."""

import click

from evbayes import __version__
from evbayes.cli.commands import attribute, fit, grid, report
from evbayes.cli.console import Commands

__all__ = ["main"]


@click.group(
    "evbayes",
    cls=Commands,
    commands=[fit, report, attribute, grid],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="evbayes")
def main() -> None:
    """Return levels with their uncertainty, from a file of observations.

    Results go to standard output and messages to standard error. The exit code is 0 on success,
    2 for bad input, and 3 for a fit that failed its diagnostics.
    """
