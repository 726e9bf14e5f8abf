"""How large an input may be. Each limit is checked before the work that it guards."""

from pathlib import Path

from questionnaires.fingerprints import note_read
from questionnaires.problems import Place, refusal

MOST_FILE_BYTES = 250_000_000
MOST_UNPACKED_BYTES = 1_000_000_000
MOST_CELLS = 20_000_000
"""In one file, counting for each sheet the rectangle from A1 to its last row and column."""
MOST_RECORD_BYTES = 2_000_000_000
"""In one text file of inspection records, of which only the columns in use are loaded."""
MOST_RECORD_CELLS = 200_000_000
"""In those columns, over all the files of one fit."""


def read_bytes(path: Path, limit: int | None = None) -> bytes:
    """The whole of a file that exists, is not empty and is within the limit."""
    limit = limit or MOST_FILE_BYTES
    try:
        if not path.is_file():
            raise refusal(Place(path), "There is no such file or folder.", "Check its name.")
        if (size := path.stat().st_size) > limit:
            what = f"The file has {_megabytes(size)}; the limit is {_megabytes(limit)}."
            raise refusal(Place(path), what, "Leave out the columns and sheets that are not used.")
        content = path.read_bytes()
        note_read(path, content)
        return content
    except OSError as error:
        what = f"The file cannot be opened: {error.strerror}."
        raise refusal(Place(path), what, "Close it if it is open in another program.") from None


def check_unpacked(path: Path, size: int) -> None:
    """Refuse a workbook whose parts add up to too many bytes."""
    if size > MOST_UNPACKED_BYTES:
        raise refusal(
            Place(path),
            f"Unpacked, the workbook has {_megabytes(size)}; "
            f"the limit is {_megabytes(MOST_UNPACKED_BYTES)}.",
            "Leave out the sheets that are not used, or save the study as a folder of CSV files.",
        )


def check_cells(place: Place, count: int) -> None:
    """Refuse a file of too many cells. `place` is where the count passes the limit."""
    if count > MOST_CELLS:
        raise refusal(
            place,
            f"The file spans {count:,} cells or more; the limit is {MOST_CELLS:,}.",
            "Delete stray entries far from the table, and the columns that are not used.",
        )


def check_record_cells(place: Place, count: int) -> None:
    """Refuse records whose columns in use hold too many cells."""
    if count > MOST_RECORD_CELLS:
        what = (
            f"The columns in use hold {count:,} cells or more; the limit is {MOST_RECORD_CELLS:,}."
        )
        raise refusal(place, what, "Give fewer years or regions at a time.")


def _megabytes(size: int) -> str:
    return f"{size / 1e6:,.0f} MB"
