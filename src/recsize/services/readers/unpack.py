"""From uploaded bytes to text or the parts of a workbook, within the size limit."""

import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib

from charset_normalizer import from_bytes

from recsize.services.errors import Notice
from recsize.services.readers.errors import CURL_HINT, FileError
from recsize.services.readers.limits import check_bytes
from recsize.services.schema.limits import MAX_BODY_BYTES

_MAX_PARTS = 2_000
_UNPACKED = "Once unpacked, the file is"
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError)
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16's, which it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FILES = {
    b"%PDF": "a PDF document",
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected workbook",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
}
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(256)}
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "cp949", "gb18030", "big5"]
_SAVE_AS = "Upload the readings as CSV or as an xlsx workbook."


def unpack(content: bytes) -> bytes | dict[str, bytes]:
    """The file itself, out of any gzip or zip; for a workbook, its parts by name."""
    check_bytes(len(content))
    for _ in range(3):  # at most a workbook in a zip in a gzip
        if content.startswith(b"\x1f\x8b"):
            content = _gunzip(content)
        elif content.startswith(b"PK\x03\x04"):
            parts = _unzip(content)
            if "xl/workbook.xml" in parts:
                return parts
            content = _only_file(parts)
    return content


def decode(content: bytes, notes: list[Notice]) -> str:
    for signature, kind in _OTHER_FILES.items():
        if content.startswith(signature):
            raise FileError(f"The file is {kind}. {_SAVE_AS}", code="unsupported_file")
    encoding = _wide_encoding(content)
    head = content[:4096].decode(encoding or "latin-1", errors="replace")
    if len(re.findall(r"[\x00-\x08\x0e-\x19\ufffd]", head)) > len(head) / 20:
        raise FileError(f"The file is binary from line 1 on. {_SAVE_AS}", code="unsupported_file")
    try:
        text = content.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError as error:
        if encoding:
            line = content[: error.start].decode(encoding, errors="replace").count("\n") + 1
            raise FileError(f"The file is damaged or cut off at line {line}.") from None
        text = _decode_legacy(content, error.start, notes)
    if not text or text.isspace():
        raise FileError("The file is empty: line 1 holds nothing.", code="empty_file")
    return text


def _gunzip(content: bytes) -> bytes:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as packed:
            unpacked = packed.read(MAX_BODY_BYTES + 1)
    except _DAMAGE:
        raise _damaged("gzip file") from None
    check_bytes(len(unpacked), _UNPACKED)
    return unpacked


def _unzip(content: bytes) -> dict[str, bytes]:
    if content.count(b"PK\x01\x02") > _MAX_PARTS:  # each entry of the directory starts so
        raise FileError(f"The archive is past the limit of {_MAX_PARTS:,} parts. {_SAVE_AS}")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            entries = [entry for entry in archive.infolist() if entry.file_size]
            check_bytes(sum(entry.file_size for entry in entries), _UNPACKED)
            if any(entry.compress_type > zipfile.ZIP_DEFLATED for entry in entries):
                raise NotImplementedError  # zipfile cannot limit how far these unpack
            return {each.filename: archive.open(each).read(each.file_size) for each in entries}
    except RuntimeError:
        raise FileError("The archive is encrypted or packed unusually. Unpack it first.") from None
    except _DAMAGE:
        raise _damaged("workbook or zip") from None


def _damaged(what: str) -> FileError:
    return FileError(f"The {what} is damaged or cut off. Download it again. {CURL_HINT}")


def _only_file(parts: dict[str, bytes]) -> bytes:
    names = [name for name in parts if not name.startswith("__MACOSX/")]
    weather = [name for name in names if name.lower().endswith(".epw")]  # shipped with its notes
    if len(weather or names) == 1:
        return parts[(weather or names)[0]]
    if "mimetype" in parts or "[Content_Types].xml" in parts:
        raise FileError(f"The document is not an xlsx file. {_SAVE_AS}", code="unsupported_file")
    raise FileError(
        f"The archive holds {len(names)} files. Upload each by itself.", code="unsupported_file"
    )


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[0:400:2], content[1:400:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) and not letters.count(0):
            return encoding
    return None


def _decode_legacy(content: bytes, first_bad: int, notes: list[Notice]) -> str:
    """Only names depend on the code page: digits and separators are the same in all."""
    sample = content[max(first_bad - 2048, 0) : first_bad + 8192]
    as_utf8 = sample.decode(errors="replace")
    if content.startswith(codecs.BOM_UTF8) or (
        len(re.findall(r"[^\x00-\x7f]", as_utf8)) >= 2 * as_utf8.count("\ufffd")
    ):
        encoding = "utf-8-sig"  # with a stray byte
    elif re.search(rb"[\x80-\xff]{4}", sample) and (guess := _code_page(sample)):
        encoding = guess  # whole words outside ASCII: not a Western script
    else:
        encoding = "cp1252"
    detail = f"The file is not valid UTF-8 and was read as {encoding}. Check the accents in names."
    notes.append(Notice("encoding_assumed", detail))
    return content.decode(encoding, errors="surrogateescape").translate(_STRAY_BYTES)


def _code_page(sample: bytes) -> str | None:
    """From whole lines, since a cut may split a character."""
    lines = b"\n".join(sample.splitlines()[1:-1]) if len(sample) > 8192 else sample
    guess = from_bytes(lines, cp_isolation=_OTHER_SCRIPTS).best()
    return guess.encoding if guess else None
