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
_FLOWS = b"\x03"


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


def pack_flows(columns: Mapping[str, Floats]) -> bytes:
    """A line of JSON with the rows, the names and the names kept, then the columns kept.

    A column is left out only where unpacking gives it back bit for bit, as zeros or from the
    meter's balance. That leaves about half.
    """
    rows = len(columns["demand_kwh"])
    zeros, balanced = np.zeros(rows), _balanced(columns)
    kept = {
        name: column
        for name, column in columns.items()
        if column.tobytes() != balanced.get(name, zeros).tobytes()
    }
    header = json.dumps([rows, list(columns), list(kept)]).encode()
    return pack(_joined([header], kept.values()), _FLOWS)


def unpack_flows(packed: bytes) -> dict[str, Floats]:
    if packed[:1] == _PLAIN:
        return unpack_columns(packed)
    header, _, values = unpack(packed, _FLOWS).partition(b"\n")
    rows, names, kept_names = json.loads(header)
    kept = dict(zip(kept_names, np.frombuffer(values, "<f8").reshape(-1, rows), strict=True))
    columns = {name: np.zeros(rows) for name in names} | kept
    return columns | _balanced(columns) | kept


def _balanced(columns: Mapping[str, Floats]) -> dict[str, Floats]:
    """Part of the format, so it may not follow later changes to the model's equation."""
    demand, generation = columns["demand_kwh"], columns["generation_kwh"]
    used = demand + (columns["charge_kwh"] - columns["discharge_kwh"])
    on_site = np.where(used < generation, used, generation)
    return {
        "import_kwh": used - on_site,
        "export_kwh": generation - on_site,
        "self_consumed_kwh": demand - (used - on_site),
    }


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
