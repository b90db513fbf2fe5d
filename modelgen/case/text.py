"""Files as people save them."""

import codecs
import unicodedata
from pathlib import Path

from modelgen.errors import CaseError

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# What word processors and spreadsheets put in place of a minus sign and of a space.
PLAIN = str.maketrans("\u2212\u2013\u00a0\u202f\u2009", "--   ")


def read_bytes(path: Path, key: str) -> bytes:
    """A file's contents. Its name may be stored with its accents composed, or not."""
    spellings = (Path(unicodedata.normalize(form, str(path))) for form in ("NFC", "NFD"))
    try:
        found = next((p for p in (path, *spellings) if p.exists()), path)
        if found.is_char_device():
            raise ValueError("it is a device")
        return found.read_bytes()
    except (OSError, ValueError) as error:
        raise CaseError(f"{key}: cannot read {path}: {getattr(error, 'strerror', error)}") from None


def decode(data: bytes) -> str:
    """Text in UTF-8, UTF-16, UTF-32 or Windows-1252, with plain line ends and composed accents."""
    encoding = next((name for mark, name in MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:64]:
        encoding = "utf-16-le" if data[1:64:2].count(0) > data[0:64:2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text.lstrip("\ufeff").rstrip("\x1a"))
