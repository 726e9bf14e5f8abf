"""The command line. Commands import what they compute with only when they run."""

import atexit
import gc
import io
import sys

import click

from lifecurve import __version__
from lifecurve.cli import convert, fit, panel, plan, sensitivity, study, workshop

COMMANDS = [
    study.demo,
    workshop.init,
    workshop.forms,
    workshop.collect,
    study.check,
    panel.score,
    panel.robustness,
    fit.fit,
    fit.backtest,
    study.run,
    plan.plan,
    sensitivity.sensitivity,
    convert.convert,
]


class InOrderOfUse(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(
    cls=InOrderOfUse,
    commands=COMMANDS,
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="lifecurve")
def main() -> None:
    """From an expert workshop's spreadsheets to lifetime curves.

    Try `lifecurve demo` first. A STUDY is a workbook (xlsx, xls, ods) or a folder with one CSV
    file a sheet.
    """
    # Searching the libraries' objects for cycles, as they load and at the end, takes a tenth of a
    # short command's time.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
