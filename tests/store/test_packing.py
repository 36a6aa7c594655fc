import json
import struct

import numpy as np
import pytest
import zstandard
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from recsize.services.flows import MEMBER_COLUMNS
from recsize.services.schema.spec import Spec
from recsize.services.store.packing import (
    pack,
    pack_columns,
    pack_flows,
    pack_spec,
    unpack,
    unpack_columns,
    unpack_flows,
    unpack_spec,
    unpack_spec_json,
)
from tests.specs import check, round_spec, steady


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


def test_a_spec_comes_back_whole_with_or_without_series():
    members = steady("a", [0.1, float("nan"), 1 / 3] * 20), steady("values", [1e-7, 2] * 24)
    with_series = check(round_spec(*members, name='"values":NaN "values":[0.0]')).spec
    for spec in with_series, Spec.model_validate({"members": [{"id": "a"}]}):
        text = spec.model_dump_json().encode()
        for packed in pack_spec(spec), pack(text):
            assert unpack_spec(packed) == spec
            assert unpack_spec_json(packed) == text


def test_the_second_format_stays_as_it_was_released():
    lines = b'{"a":{"values":NaN},"b":{"values":NaN}}\n[2, 1]\n'
    doubles = bytes.fromhex("000000000000e03f 000000000000f87f 0a00000000000040")
    assert unpack_spec_json(b"\x02" + zstandard.compress(lines + doubles)) == (
        b'{"a":{"values":[0.5,null]},"b":{"values":[2.0000000000000044]}}'
    )


@given(
    arrays(np.float64, (len(MEMBER_COLUMNS), 3), elements=st.sampled_from([0.0, -0.0, 0.1, 0.3]))
)
def test_flows_come_back_bit_for_bit_whether_or_not_they_balance(table):
    unpacked = unpack_flows(pack_flows(dict(zip(MEMBER_COLUMNS, table, strict=True))))
    assert tuple(unpacked) == MEMBER_COLUMNS
    assert np.array(list(unpacked.values())).tobytes() == table.tobytes()


def test_the_third_format_keeps_only_what_the_meters_balance_does_not_give():
    given_kwh = {"demand_kwh": [2, 1], "generation_kwh": [0, 5], "charge_kwh": [0, 1]}
    implied_kwh = {
        "discharge_kwh": [0, 0],
        "import_kwh": [2, 0],
        "export_kwh": [0, 3],
        "self_consumed_kwh": [0, 1],
    }
    columns = given_kwh | implied_kwh
    header = json.dumps([2, list(columns), list(given_kwh)]).encode()
    stored = header + b"\n" + struct.pack("<6d", 2, 1, 0, 5, 0, 1)

    unpacked = unpack_flows(b"\x03" + zstandard.compress(stored))
    assert {name: column.tolist() for name, column in unpacked.items()} == columns
    assert zstandard.decompress(pack_flows(unpacked)[1:]) == stored
