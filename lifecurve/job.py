"""What every stage of a command shares: settings, random streams, progress and warnings."""

import warnings
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from rich.console import Console
from rich.progress import Progress

from elicit import PanelWarning
from markov import ModelWarning
from questionnaires.problems import InputWarning
from questionnaires.settings import Settings

FOR_THE_USER = (InputWarning, ModelWarning, PanelWarning, RuntimeWarning)


@dataclass(frozen=True)
class Job:
    """What a stage needs besides its model.

    curves_for: the assets whose curves are wanted however large the network; ("all",) for all.
    """

    settings: Settings
    curves_for: Sequence[str] = ()

    def generator(self, purpose: str) -> np.random.Generator:
        """A random stream of its own, so that one stage's numbers never depend on another's."""
        return np.random.default_rng([self.settings.seed, zlib.crc32(purpose.encode())])

    @contextmanager
    def progress(self, doing: str) -> Iterator[Callable[[int, int], None]]:
        """A progress bar on the terminal, moved by calling it with (done, total)."""
        console = Console(stderr=True)
        with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
            task = bar.add_task(doing, total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)


def readable(text: object) -> str:
    """Text that UTF-8 can hold, even if it names a file that the locale could not decode."""
    return str(text).encode("utf-8", "surrogateescape").decode("utf-8", "replace")


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gathers the distinct warnings meant for the user, instead of letting Python print them."""
    messages: list[str] = []

    def keep(message: Warning | str, category: type[Warning], *_: object, **__: object) -> None:
        if issubclass(category, FOR_THE_USER) and readable(message) not in messages:
            messages.append(readable(message))

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = keep
        yield messages
