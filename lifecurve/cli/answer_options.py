"""The option with which a user says what the columns of a table of answers mean."""

import click


def _meanings(_: click.Context, __: click.Parameter, texts: tuple[str, ...]) -> dict[str, str]:
    meanings = {}
    for text in texts:
        header, _sign, meaning = (part.strip() for part in text.rpartition("="))
        if not header or not meaning or header in meanings:
            raise click.BadParameter(
                f"'{text}' must name a new header and its meaning, as \"Best estimate=50%\" does."
            )
        meanings[header] = meaning
    return meanings


column_option = click.option(
    "--column",
    "columns",
    metavar="HEADER=MEANING",
    multiple=True,
    callback=_meanings,
    help="Read a column of the answers as if it were headed MEANING: min=5%, Who=expert, "
    "Age=ignore. HEADER may also be a cell such as D1, or a word in several headers. Repeatable.",
)
