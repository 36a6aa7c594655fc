"""The stored form of documents and arrays: one byte for the format, then a zstd frame.

Whatever a release wrote must open for ever: add a format, never change one.
"""

import json
from collections.abc import Iterable, Mapping

import numpy as np
import zstandard

from recsize.services.arrays import Floats
from recsize.services.schema.parse import SplitJson, load_spec
from recsize.services.schema.series import Values
from recsize.services.schema.spec import Spec

_PLAIN = b"\x01"
_SPLIT_SPEC = b"\x02"


def pack(document: bytes, form: bytes = _PLAIN) -> bytes:
    return form + zstandard.ZstdCompressor(level=1, write_checksum=True).compress(document)


def unpack(packed: bytes, form: bytes = _PLAIN) -> bytes:
    if packed[:1] != form:
        raise ValueError(f"A later release stored this, in format {packed[0]}.")
    return zstandard.decompress(memoryview(packed)[1:])


def pack_columns(columns: Mapping[str, Floats]) -> bytes:
    """A line of JSON with the names, then each column as little-endian doubles."""
    return pack(_joined([json.dumps(list(columns)).encode()], columns.values()))


def unpack_columns(packed: bytes) -> dict[str, Floats]:
    first_line, _, values = unpack(packed).partition(b"\n")
    names = json.loads(first_line)
    return dict(zip(names, np.frombuffer(values, "<f8").reshape(len(names), -1), strict=True))


def pack_spec(spec: Spec) -> bytes:
    """A line with its outline, a line of JSON with the length of each series, then their values."""
    split = SplitJson.of_spec(spec)
    arrays = [values.array for values in split.series]
    lengths = json.dumps([len(array) for array in arrays]).encode()
    return pack(_joined([split.outline, lengths], arrays), _SPLIT_SPEC)


def unpack_spec(packed: bytes) -> Spec:
    return load_spec(unpack(packed) if packed[:1] == _PLAIN else _unpack_split(packed))


def unpack_spec_json(packed: bytes) -> bytes:
    """With the fields of the release that stored it."""
    return unpack(packed) if packed[:1] == _PLAIN else _unpack_split(packed).text()


def _unpack_split(packed: bytes) -> SplitJson:
    outline, lengths, values = unpack(packed, _SPLIT_SPEC).split(b"\n", 2)
    arrays = np.split(np.frombuffer(values, "<f8"), np.cumsum(json.loads(lengths), dtype=int))
    # Copied, since after the lines the doubles are not aligned.
    return SplitJson(outline, [Values(array.astype(np.float64)) for array in arrays[:-1]])


def _joined(lines: list[bytes], arrays: Iterable[Floats]) -> bytes:
    values = (np.ascontiguousarray(array, dtype="<f8").data for array in arrays)
    return b"".join([*(line + b"\n" for line in lines), *values])
