"""Hold generated studies against the simulator: `python -m tests.differential --cases 1000`."""

import signal
import time
from contextlib import suppress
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
    # A run that is stopped still reports on the studies so far.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        for seed in range(first, first + cases):
            study = generate(seed, without)
            verdicts.append(verdict := judge(study, seed))
            faults = sorted(verdict.faults, key=lambda fault: abs(fault.reported - fault.expected))
            for fault in {fault.table: fault for fault in faults}.values():
                click.echo(f"Study {seed}: {fault}")
            if len(verdicts) % 50 == 0:
                click.echo(f"{len(verdicts):,} of {cases:,} studies are done.", err=True)
            if faults and keep:
                write(reduced(study, seed, faults[-1].table) if reduce else study, keep / str(seed))
    failed = sum(bool(verdict.faults) for verdict in verdicts)
    click.echo(
        f"{len(verdicts):,} studies and {sum(verdict.compared for verdict in verdicts):,} numbers, "
        f"in {time.process_time():.0f} s: {sum(bool(verdict.suspects) for verdict in verdicts):,} "
        f"studies ran a second time, and {failed:,} differ."
    )
    raise SystemExit(bool(failed) or len(verdicts) < cases)


if __name__ == "__main__":
    main()
