"""Writing a file whole or not at all."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def replacing(path: Path | str) -> Iterator[Path]:
    """A draft file beside `path`, which takes its place only if the block ends without error."""
    path = Path(path)
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    with making(path.parent):
        try:
            yield draft
            draft.replace(path)
        except OSError as error:
            # A full disk names no file, and the draft's name means nothing to the user.
            if error.errno and error.filename in (None, str(draft)):
                error.filename = str(path)
            raise
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def making(folder: Path) -> Iterator[None]:
    """Makes a folder and its parents. If the block fails, those that are new and empty go again."""
    new = [each for each in (folder, *folder.parents) if not each.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    try:
        yield
    except BaseException:
        for each in new:
            with suppress(OSError):
                each.rmdir()
        raise
