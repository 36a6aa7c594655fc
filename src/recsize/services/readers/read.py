"""The entry point: the bytes of a meter, price or weather file become series."""

from recsize.services.readers.options import ReadOptions
from recsize.services.readers.parsed import ParsedFile

__all__ = ["ReadOptions", "read_file"]


def read_file(content: bytes, options: ReadOptions) -> ParsedFile:
    """Raises `FileError`, whose detail names the line, limit or parameter at fault."""
    raise NotImplementedError
