import numpy as np
import pytest
import zstandard
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from recsize.services.store.packing import pack, pack_columns, unpack, unpack_columns


@given(st.dictionaries(st.text(), arrays(np.float64, 5), min_size=1, max_size=3))
def test_columns_come_back_bit_for_bit(columns):
    unpacked = unpack_columns(pack_columns(columns))
    assert [(name, column.tobytes()) for name, column in unpacked.items()] == [
        (name, column.tobytes()) for name, column in columns.items()
    ]


def test_damage_is_an_error_and_never_a_wrong_number():
    packed = bytearray(pack(np.random.default_rng(0).bytes(1000)))
    packed[500] ^= 1
    with pytest.raises(zstandard.ZstdError):
        unpack(bytes(packed))


def test_a_later_format_is_not_guessed_at():
    with pytest.raises(ValueError, match="later release"):
        unpack(b"\x63" + pack(b"{}")[1:])
