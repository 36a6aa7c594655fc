"""The stored form of documents and arrays: one byte for the format, then a zstd frame.

Whatever a release wrote must open for ever: add a format, never change one.
"""

import json
from collections.abc import Mapping

import numpy as np
import zstandard

from recsize.services.arrays import Floats

_FORMAT = b"\x01"


def pack(document: bytes) -> bytes:
    return _FORMAT + zstandard.ZstdCompressor(level=1, write_checksum=True).compress(document)


def unpack(packed: bytes) -> bytes:
    if packed[:1] != _FORMAT:
        raise ValueError(f"A later release stored this, in format {packed[0]}.")
    return zstandard.decompress(memoryview(packed)[1:])


def pack_columns(columns: Mapping[str, Floats]) -> bytes:
    """A line of JSON with the names, then each column as little-endian doubles."""
    values = (np.ascontiguousarray(column, dtype="<f8").data for column in columns.values())
    return pack(b"".join([json.dumps(list(columns)).encode(), b"\n", *values]))


def unpack_columns(packed: bytes) -> dict[str, Floats]:
    first_line, _, values = unpack(packed).partition(b"\n")
    names = json.loads(first_line)
    return dict(zip(names, np.frombuffer(values, "<f8").reshape(len(names), -1), strict=True))
