"""The folder that results go to: which files in it are lifecurve's, and how new ones move in.

Results are written aside and moved into place at the end, so the folder is never half there. A
file is replaced or removed only if run.json shows that lifecurve wrote it and that it has not
changed since.
"""

import json
import os
import shutil
import signal
import threading
import time
import uuid
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from markov.common.messages import quoted
from questionnaires.fingerprints import digest
from questionnaires.problems import InputError, InputWarning, Place, Problem
from questionnaires.writing.drafts import making

RECORD = "run.json"

_DRAFT = ".writing-"
_CLOCK_SLACK = 2
"""Seconds. Some file systems keep no finer times."""


class ResultFolder:
    """A folder with what an earlier run left in it. With `force`, any file in it may be replaced.

    inputs: the files that the results come from, which are never touched.
    """

    def __init__(self, path: Path, inputs: Sequence[Path], force: bool) -> None:
        self.path, self._force = path, force
        self._inputs = {file.resolve() for file in inputs}
        self._earlier = _read_record(path / RECORD)

    @contextmanager
    def draft(self) -> Iterator[Path]:
        """A hidden folder to write in. It inherits the folder's rights, and so do its files."""
        with making(self.path):
            for left in self.path.glob(f"{_DRAFT}*"):
                if _is_abandoned(left):
                    shutil.rmtree(left, ignore_errors=True)
            draft = self.path / f"{_DRAFT}{os.getpid()}-{uuid.uuid4().hex[:8]}"
            try:
                draft.mkdir()
                yield draft
            except OSError as error:
                if error.errno and Path(error.filename or draft).is_relative_to(draft):
                    error.filename = str(self.path)
                raise
            finally:
                shutil.rmtree(draft, ignore_errors=True)

    def refuse_to_replace(self, names: Sequence[str]) -> None:
        """Raises an `InputError` if one of these files is an input, or is the user's own."""
        problems = []
        for name in names:
            file, remedy = self.path / name, "Choose another result folder with -o"
            if file.resolve() in self._inputs:
                what = "A result of the same name would replace this input."
                problems.append(Problem(Place(file), what, f"{remedy}."))
            elif file.exists() and not (self._force or self._is_as_written(name)):
                is_listed = name in self._earlier.get("files", ())
                why = "was changed since lifecurve wrote it" if is_listed else "is not lifecurve's"
                what = f"A result would replace this file, which {why}."
                problems.append(Problem(Place(file), what, f"{remedy}, move it, or add --force."))
        if problems:
            raise InputError(problems)

    def sort_out(
        self, record: Mapping[str, Any], written: Sequence[str]
    ) -> tuple[list[str], list[str]]:
        """The earlier run's other files: those that still hold, and those that would mislead."""
        others = [
            name
            for name in self._earlier.get("files", ())
            if name not in written
            and (file := (self.path / name).resolve()).is_relative_to(self.path.resolve())
            and file.is_file()
            and file not in self._inputs
        ]
        unchanged = [name for name in others if self._is_as_written(name)]
        is_same = all(self._earlier.get(key) == record[key] for key in ("inputs", "settings"))
        if is_same and self._earlier["command"] != record["command"]:
            return unchanged, []
        if edited := [name for name in others if name not in unchanged]:
            warnings.warn(
                f"{self.path}: These results of an earlier run no longer match, but are kept since "
                f"they were edited: {quoted(edited)}. Move or delete them.",
                InputWarning,
                stacklevel=1,
            )
        return [], unchanged

    def move_in(self, draft: Path, names: Sequence[str], outdated: Sequence[str]) -> None:
        # A result that is open in Excel cannot be replaced: find that out before moving anything.
        for name in [*names, *outdated]:
            if (self.path / name).exists():
                (self.path / name).open("ab").close()
        with _uninterrupted():
            for name in outdated:
                (self.path / name).unlink()
            for name in names:
                (self.path / name).parent.mkdir(exist_ok=True)
                (draft / name).replace(self.path / name)

    def _is_as_written(self, name: str) -> bool:
        file = self.path / name
        if name == RECORD:
            return bool(self._earlier)
        if name not in self._earlier.get("files", ()) or not file.is_file():
            return False
        if isinstance(hashes := self._earlier.get("hashes"), dict):
            return hashes.get(name) == digest(file)
        # The first release kept no hashes, but wrote run.json last.
        return file.stat().st_mtime <= (self.path / RECORD).stat().st_mtime + _CLOCK_SLACK


def _read_record(file: Path) -> dict[str, Any]:
    """Empty if there is no such file, or if it is not lifecurve's."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        record = json.loads(file.read_text(encoding="utf-8"))
        if record["version"] and record["command"] and isinstance(record["files"], list):
            return record | {"files": [str(name) for name in record["files"]]}
    return {}


def _is_abandoned(draft: Path) -> bool:
    """Whether the run that was writing in this folder has been killed."""
    process = draft.name.removeprefix(_DRAFT).partition("-")[0]
    try:
        if os.name != "posix":
            # On Windows, to ask after a process with `os.kill` would end it.
            return time.time() - draft.stat().st_mtime > 600
        os.kill(int(process), 0)
    except PermissionError:
        return False
    except (OSError, ValueError, OverflowError):
        return True
    return False


@contextmanager
def _uninterrupted() -> Iterator[None]:
    with handling(signal.SIGINT, signal.SIG_IGN), handling(signal.SIGTERM, signal.SIG_IGN):
        yield


@contextmanager
def handling(number: signal.Signals, handler: Any) -> Iterator[None]:
    """A signal's handler for the length of a block. Only the main thread can have one."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, before)
