"""Reading users' files, whatever saved them."""

import codecs
from pathlib import Path

from beamstat.exceptions import StudyError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
UNREADABLE = "\ufffd"


def read_bytes(path: Path, limit: int) -> bytes:
    """Return a file's content, refusing one that is missing or larger than ``limit``."""
    try:
        if path.exists() and not path.is_file():
            raise StudyError("this is not a file", "Name a file", file=str(path))
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        cause = f"the file cannot be read ({error.strerror})"
        raise StudyError(cause, "Check its name and place", file=str(path)) from None
    if len(content) > limit:
        cause = f"the file is past the limit of {limit:,} bytes"
        raise StudyError(cause, "Check that it is the right file", file=str(path))
    return content


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[0::2].count(0), content[1::2].count(0)
    if max(even, odd) > len(content) / 4:  # mostly ASCII, in UTF-16 without a mark
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def decode(content: bytes, code_page: str | None = None) -> str:
    """Return the text with plain line ends and spaces.

    A legacy code page cannot be told from its bytes. Unless ``code_page`` names one to assume,
    its letters become `UNREADABLE`; numbers and keys are ASCII, and survive.
    """
    encoding = _encoding(content)
    text = content.decode(encoding, errors="replace")
    if code_page and encoding == "utf-8" and UNREADABLE in text:
        text = content.removeprefix(codecs.BOM_UTF8).decode(code_page, errors="replace")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\u00a0", " ")
