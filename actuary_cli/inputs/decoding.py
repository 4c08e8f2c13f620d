"""From a file's bytes to UTF-8 text with plain line ends."""

import codecs
import gzip
import io
import re
import zlib

from actuary_cli.errors import InputError
from actuary_cli.inputs.limits import MAX_FILE_BYTES, size_text
from actuary_cli.notes import Notes

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
PIECE = 2**24
RESAVE = "save it as UTF-8"
# Western accents and punctuation in UTF-8. Windows-1252 text does not have these pairs by chance.
UTF8_ACCENT = re.compile(rb"[\xc2\xc3\xc5][\x80-\xbf]|\xe2[\x80-\x84][\x80-\xbf]")
STRAY_BYTE = re.compile("[\udc80-\udcff]")


def unpacked(data: bytes, name: str, limit: int = MAX_FILE_BYTES) -> bytes:
    """Undo gzip, if that is what the bytes are. A first pass measures them without keeping them."""
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        with gzip.open(io.BytesIO(data)) as stream:
            while stream.read(PIECE):
                if stream.tell() > limit:
                    raise InputError(f"{name}: it unpacks to more than the limit of {size_text(limit)}")
        return gzip.decompress(data)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name}: the gzip file is damaged or cut short; make it again") from error


def as_utf8(
    data: bytes, name: str, encoding: str | None = None, mend: str = RESAVE, notes: Notes | None = None
) -> tuple[bytes, str]:
    """The text as UTF-8 whose lines end in LF or CR LF, and the encoding that it had.

    Given `notes` to warn in, it mends the Windows-1252 bytes in a file that is otherwise UTF-8.
    """
    valid = encoding in (None, "utf-8") and _is_utf8(data)
    if encoding is None:
        encoding = _detected(data, valid)
        if notes is not None and encoding == "utf-8" and not valid:
            data = _mended(data, name, notes)
    if encoding != "utf-8" or not valid or data.startswith(codecs.BOM_UTF8):
        try:
            data = data.decode(encoding).lstrip("\ufeff").encode()
        except UnicodeError as error:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(f"{name}, line {line}: this is not {encoding} text; {mend}") from error
    if b"\0" in data:
        raise InputError(f"{name}: this is not a text file, or it is damaged; save it again as UTF-8 text")
    if b"\r" in data and re.search(rb"\r(?!\n)", data):
        data = re.sub(rb"\r*\n|\r", b"\n", data)
    return data.removesuffix(b"\x1a"), encoding


def _mended(data: bytes, name: str, notes: Notes) -> bytes:
    text = data.decode(errors="surrogateescape")
    if not (first := STRAY_BYTE.search(text)):
        return data
    try:
        mended, count = STRAY_BYTE.subn(lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252"), text)
    except UnicodeError:
        return data
    line = text.count("\n", 0, first.start()) + 1
    notes.warn(
        f"{name}, line {line}: the file is UTF-8, but has bytes in Windows-1252 ({count:,} in all). "
        f"This one is read as {mended[first.start()]!r}; check the text, and {RESAVE}."
    )
    return mended.encode()


def _is_utf8(data: bytes) -> bool:
    """In pieces, since the text of a large file would take several times its memory."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, 0 if data.isascii() else len(data), PIECE):
            decoder.decode(data[start : start + PIECE], final=start + PIECE >= len(data))
    except UnicodeDecodeError:
        return False
    return True


def _detected(data: bytes, is_utf8: bool) -> str:
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > len(head) / 4:
            return encoding
    if is_utf8:
        return "utf-8"
    try:
        data.decode()
    except UnicodeDecodeError as error:
        return "cp1252" if data[: error.start].isascii() and not UTF8_ACCENT.search(data) else "utf-8"
    return "utf-8"
