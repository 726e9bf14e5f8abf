"""Hold generated studies against the simulator: `python -m tests.differential --cases 1000`."""

import time
from pathlib import Path

import click

from .cases import generate, judge, reduced
from .command import write
from .generator import FEATURES


@click.command(help=__doc__)
@click.option("--cases", default=1000, help="How many studies.")
@click.option("--first", default=0, help="The seed of the first.")
@click.option(
    "--without", multiple=True, type=click.Choice(list(FEATURES)), help="A feature to leave out."
)
@click.option("--keep", type=Path, help="A folder for the failing studies.")
@click.option("--reduce", is_flag=True, help="Cut those down to what the fault needs.")
def main(cases, first, without, keep, reduce):
    verdicts = []
    for seed in range(first, first + cases):
        study = generate(seed, without)
        verdicts.append(verdict := judge(study, seed))
        by_table = {
            fault.table: fault
            for fault in sorted(verdict.faults, key=lambda f: abs(f.reported - f.expected))
        }
        for fault in by_table.values():
            click.echo(f"Study {seed}: {fault}")
        if verdict.faults and keep:
            write(
                reduced(study, seed, verdict.faults[0].table) if reduce else study, keep / str(seed)
            )
    failed = sum(bool(verdict.faults) for verdict in verdicts)
    click.echo(
        f"{cases:,} studies and {sum(verdict.compared for verdict in verdicts):,} numbers, in "
        f"{time.process_time():.0f} s: {sum(bool(verdict.suspects) for verdict in verdicts):,} "
        f"studies ran a second time, and {failed:,} differ."
    )
    raise SystemExit(bool(failed))


if __name__ == "__main__":
    main()
