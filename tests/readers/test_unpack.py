import gzip
import io
import zipfile

import numpy as np
import pytest

from recsize.services.readers import limits, unpack
from tests.readers.samples import assert_reads, codes, csv, kwh, refusal, starts

TIMES = starts(days=1)
VALUES = kwh(24)
TEXT = csv({"start": TIMES, "Caffè (€/kWh)": VALUES})


def zipped(**files):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(encoding):
    parsed = assert_reads(TEXT.encode(encoding), TIMES, VALUES)
    assert parsed.columns[0].name == "Caffè (€/kWh)"
    assert codes(parsed) == ["encoding_assumed"] * (encoding == "cp1252")


def test_a_stray_byte_does_not_make_another_member():
    content = csv({"member": ["Caffè"] * 24, "start": TIMES, "kWh": VALUES}).encode()
    assert_reads(content.replace("è".encode(), b"\xe8", 1), TIMES, VALUES)


def test_a_code_page_of_another_script():
    name = "Потребление электроэнергии магазина kWh"
    content = csv({"start": TIMES, name: VALUES}).encode("cp1251")
    assert assert_reads(content, TIMES, VALUES).columns[0].name == name


def test_gzip_and_zip():
    assert_reads(gzip.compress(TEXT.encode()), TIMES, VALUES)
    assert_reads(zipped(readings=TEXT), TIMES, VALUES)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \r\n", "empty"),
        (b"time,kWh\n", "no readings follow"),
        (np.random.default_rng(0).bytes(5000), "binary"),
        (b"%PDF-1.7", "PDF"),
        (b"<!DOCTYPE html><p>Log in", "web page"),
        (b'{"values": [1]}', "PVGIS"),
        (b"[" * 100_000, "PVGIS"),
        (TEXT.encode("utf-16")[:-1], "cut off at line 25"),
        (TEXT.replace("\n", '\n"', 1), "Line 2"),
        (gzip.compress(TEXT.encode())[:-20], "cut off"),
        (zipped(readings=TEXT)[:-30], "cut off"),
        (zipped(one=TEXT, two=TEXT), "2 files"),
    ],
    ids=lambda each: each if isinstance(each, str) and len(each) < 30 else "",
)
def test_what_cannot_be_read_says_why(content, cause):
    assert cause in refusal(content)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda content: zipped(big=content)])
def test_the_size_limit_holds_once_unpacked(pack, monkeypatch):
    for module in (limits, unpack):
        monkeypatch.setattr(module, "MAX_BODY_BYTES", 2**20)
    assert "limit of 1 MiB" in refusal(pack(b"0" * (2**20 + 1)))
