"""Small studies for tests, typed as text, and the command line to run them with."""

import textwrap

import pandas as pd
from click.testing import CliRunner


def write_folder(folder, **sheets):
    """A study folder with one CSV a keyword."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in sheets.items():
        (folder / f"{name}.csv").write_text(textwrap.dedent(text).strip() + "\n", encoding="utf-8")
    return folder


def lifecurve(*arguments, status=0):
    """Run a command, and check its exit status. A traceback fails the test."""
    from lifecurve.cli import main

    result = CliRunner().invoke(main, [str(a) for a in arguments], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def read_result(folder, name):
    ids = dict.fromkeys(["asset", "class", "state", "item", "name", "subject", "from", "to"], str)
    return pd.read_csv(folder / f"{name}.csv", dtype=ids)
