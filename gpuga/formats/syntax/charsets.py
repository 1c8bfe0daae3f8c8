"""Detecting a text file's encoding and converting it to UTF-8, for all readers of text."""

import codecs
import io
import logging
import re
from contextlib import suppress
from functools import partial
from itertools import pairwise

from gpuga.errors import InputError
from gpuga.problem import limits

logger = logging.getLogger("gpuga")

SAMPLE_BYTES = 2**16
END_OF_FILE = b"\x1a"  # Ctrl-Z, from some DOS tools
XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""")
# UTF-32 first: its little-endian mark begins with UTF-16's.
MARKS = {"utf-32": (b"\xff\xfe\0\0", b"\0\0\xfe\xff"), "utf-16": (b"\xff\xfe", b"\xfe\xff")}
PICKLES = (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")
FOREIGN_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls or a password-protected workbook",
    **dict.fromkeys(PICKLES, "a pickle, which is never loaded because it can run code"),
    b"PAR1\x15": "a Parquet file",
    b"%PDF-": "a PDF",
    b"BZh9": "packed with bzip2",
    b"\xfd7zXZ": "packed with xz",
}
CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("mac_roman", "cp850", "cp932", "gb18030", "cp949", "cp950"),
)


def as_utf8(data: bytes) -> bytes:
    """Convert text to UTF-8 with LF line ends, or raise InputError for a binary format.

    The result stays as bytes, because a str can take four times the memory.
    """
    for magic, kind in FOREIGN_FORMATS.items():
        if data.startswith(magic):
            raise InputError(f"this is {kind}. Save it as CSV, .xlsx, JSON or .npy.")
    encoding, errors = _wide_encoding(data), "strict"
    if encoding is None and b"\0" in data:
        raise InputError("this is neither text nor .xlsx nor .npy: it contains NUL bytes.")
    if encoding is None and not data.isascii() and not _is_utf8(data):
        sample = _accented_lines(data)
        letters = [letter for letter in sample.decode(errors="replace") if not letter.isascii()]
        if (declared := XML_ENCODING.match(data)) and b"utf" not in declared[1].lower():
            encoding = declared[1].decode()
        elif len(letters) >= 3 * letters.count("\ufffd"):
            # Valid multi-byte sequences rarely arise by chance, so this is damaged UTF-8.
            logger.warning("Some bytes are not UTF-8. Labels show a replacement character there.")
            encoding, errors = "utf-8", "replace"
        else:
            encoding = _code_page(sample)
    if encoding is not None or b"\r" in data or data.startswith(codecs.BOM_UTF8):
        try:
            return _transcoded(data, encoding or "utf-8", errors)
        except (UnicodeError, LookupError):
            raise InputError(f"this is not valid {encoding} text. Save it as UTF-8.") from None
    return data.removesuffix(END_OF_FILE)


def _transcoded(data: bytes, encoding: str, errors: str) -> bytes:
    """Convert in chunks, because each full intermediate copy could take twice the file's size."""
    content = io.BytesIO()
    reader = io.TextIOWrapper(io.BytesIO(data), encoding, errors, newline="")
    while chunk := reader.read(limits.MEBIBYTE):
        if chunk[-1] == "\r":  # complete a line end that straddles two chunks
            chunk += reader.readline()
        chunk = chunk.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        chunk = chunk if content.tell() else chunk.removeprefix("\ufeff")
        content.write(chunk.encode().removesuffix(END_OF_FILE))
        if content.tell() > limits.INPUT_BYTES:
            raise limits.too_many_bytes("takes, as UTF-8,", limits.INPUT_BYTES)
    return content.getvalue()


def _wide_encoding(data: bytes) -> str | None:
    """Detect UTF-16 or UTF-32 from a byte-order mark or the pattern of NUL bytes."""
    for encoding, marks in MARKS.items():
        if data.startswith(marks):
            return encoding
    even, odd = data[:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None


def _is_utf8(data: bytes) -> bool:
    chunks = iter(partial(io.BytesIO(data).read, limits.MEBIBYTE), b"")
    with suppress(UnicodeDecodeError):
        return all(codecs.iterdecode(chunks, "utf-8"))
    return False


def _accented_lines(data: bytes) -> bytes:
    """A sample of the lines that have non-ASCII bytes."""
    starts = range(0, len(data), SAMPLE_BYTES)
    chunks = (data[start : start + SAMPLE_BYTES] for start in starts)
    lines = next(chunk for chunk in chunks if not chunk.isascii()).splitlines()
    return b"\n".join(line for line in lines if not line.isascii())


def _code_page(sample: bytes) -> str:
    """Guess a legacy encoding. A wrong guess can garble labels, but never changes a number."""
    from charset_normalizer import from_bytes

    matches = list(from_bytes(sample, cp_isolation=list(CODE_PAGES), threshold=0.5))
    # A few names are too little text for charset_normalizer to tell Latin code pages apart. Among
    # its close matches, take the most common one with the fewest symbols or capitals inside words.
    close = [
        (_oddities(str(match)), CODE_PAGES.index(name), name)
        for match in matches
        for name in match.could_be_from_charset
        if name in CODE_PAGES and match.chaos <= matches[0].chaos + 0.1
    ]
    encoding = min(close)[2] if close else "latin-1"
    logger.warning("Reading the text as %s. If labels look wrong, save it as UTF-8.", encoding)
    return encoding


def _oddities(text: str) -> int:
    """Count the non-ASCII symbols and capitals inside words, which suggest a wrong encoding."""
    return sum(
        before.isalpha() and (before.islower() if letter.isupper() else not letter.isalpha())
        for before, letter in pairwise(text[:5000])
        if not letter.isascii() and letter not in "’–°\u00a0"
    )
