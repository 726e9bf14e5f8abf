"""Which version of each file was read, since a user may save it again during a long run."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_READ: ContextVar[dict[Path, str]] = ContextVar("files read")


def digest(path: Path) -> str:
    """The SHA-256 of a file as it is now."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextmanager
def noting_reads() -> Iterator[None]:
    """Within this block, `digest_as_read` remembers what `note_read` was told."""
    token = _READ.set({})
    try:
        yield
    finally:
        _READ.reset(token)


def note_read(path: Path, content: bytes | None = None) -> None:
    """Notes a file's content, or else the file as it is just before it is parsed."""
    if (read := _READ.get(None)) is not None:
        read[path] = digest(path) if content is None else hashlib.sha256(content).hexdigest()


def digest_as_read(path: Path) -> str:
    return _READ.get({}).get(path) or digest(path)
