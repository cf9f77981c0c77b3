"""From bytes to text, and the refusal of what is plainly no table."""

import codecs
import re

from claimsum.tables.code_pages import likeliest_code_page
from claimsum.workbooks import TableError, quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SIGNATURES = {
    b"%PDF": "a PDF",
    b"\x1f\x8b": "compressed with gzip",
    b"\x89PNG": "an image",
    b"\xff\xd8\xff": "an image",
    b"PAR1\x15": "a Parquet file",
    b"{\\rtf": "a document in RTF",
}
_OTHER_TEXT = {
    re.compile(r'\s*+(\{\s*+["}]|\[\s*+[\[\]{"]|\[[-\d.,eE\s]*+(\]\s*+)?$)'): "JSON",
    re.compile(r"\s*+<(\?xml|!doctype|html|table|meta|head|body|div)", re.IGNORECASE): "HTML or XML",
    re.compile(r"--\S++\s++content-disposition", re.IGNORECASE): "a form upload (with curl, use --data-binary @FILE)",
}
_CONTROLS = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}
_SAMPLE = 2**16


def decoded(data: bytes, encoding: str | None) -> tuple[str, str]:
    """The text, and the encoding that it was read in. Raises TableError."""
    for signature, kind in _SIGNATURES.items():
        if data.startswith(signature):
            raise _no_table(kind)
    encoding = _marked(data) or encoding or _guessed(data)
    try:
        text = _from_utf8(data) if encoding == "utf-8" else data.decode(encoding)
        text.encode()
    except UnicodeError:
        raise TableError(f"It is not text in {quoted(encoding)}. Save it as UTF-8, or name its `encoding`.") from None
    except (LookupError, ValueError):
        raise TableError(f"There is no encoding {quoted(encoding)}. Try utf-8, cp1252 or cp1250.") from None
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    start = text[:_SAMPLE]
    if len(_CONTROLS.findall(start)) > 1 + len(start) // 20:
        raise _no_table("binary data")
    for pattern, kind in _OTHER_TEXT.items():
        if pattern.match(start):
            raise _no_table(kind)
    return text.replace("\x00", ""), encoding


def _no_table(kind: str) -> TableError:
    return TableError(f"It is {kind}, not a table. Use CSV, TSV, xlsx, xls or ods, or cells pasted as text.")


def _marked(data: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)


def _guessed(data: bytes) -> str:
    start = data[:_SAMPLE]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 5 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    sound = data.decode("utf-8", "ignore")
    stray = len(data) - len(sound.encode())
    accented = len(sound) - len(sound.encode("ascii", "ignore"))
    return "utf-8" if stray <= accented / (1 if stray == 1 else 2) else likeliest_code_page(data)


def _from_utf8(data: bytes) -> str:
    """A stray byte, as a second editor leaves, is taken for a Western letter."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode(errors="surrogateescape").translate(_STRAY_BYTES)
