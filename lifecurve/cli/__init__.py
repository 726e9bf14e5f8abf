"""The command line. Commands import what they compute with only when they run."""

import importlib
import io
import pkgutil
import sys

import click

from lifecurve import __version__


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="lifecurve")
def main() -> None:
    """From an expert workshop's spreadsheets to lifetime curves.

    Try `lifecurve demo` first. A STUDY is a workbook (xlsx, xls, ods) or a folder with one CSV
    file a sheet.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


for module in pkgutil.iter_modules(__path__):
    for command in getattr(importlib.import_module(f"{__name__}.{module.name}"), "COMMANDS", ()):
        main.add_command(command)
