"""A file's content, decoded once for all the readers that look at it."""

import codecs
import io
import re
from contextlib import suppress
from functools import cached_property

import numpy as np

from semibench.errors import InputError
from semibench.storage.readers.workbook import Sheet, is_workbook, load_sheets

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp932", "gbk", "cp949", "cp850", "mac_roman")
_UNIT_SIGNS = re.compile("(?<![^\\W\\d_])[µμ][AVFSsm]|°C|℃|m²|Ω")
_CONTROL_BYTES = bytes(set(range(32)) - set(b"\t\n\r\f\x1a"))
_HEAD = 8192
_AT_ONCE = 1 << 18


class Source:
    def __init__(self, name: str, content: bytes, encoding: str | None = None) -> None:
        self.name = name
        """The file's name without folder or extension, for tables that have none of their own."""
        self.content = content
        self._encoding = encoding
        self.warnings: list[str] = []

    @cached_property
    def sheets(self) -> dict[str, Sheet]:
        """The rows of each sheet of a workbook; empty for any other file."""
        return load_sheets(self.content) if is_workbook(self.content) else {}

    @cached_property
    def text(self) -> str:
        """The text with ``\\n`` line ends; empty for a workbook."""
        if is_workbook(self.content):
            return ""
        text = self._decoded().replace("\ufeff", "").rstrip("\x1a\0")
        if "\r" not in text:
            return text
        return io.IncrementalNewlineDecoder(None, translate=True).decode(text, final=True)

    @cached_property
    def head(self) -> str:
        """The start of the text, by which formats are told apart."""
        return self.text[:_HEAD].lstrip()

    def _decoded(self) -> str:
        encoding = self._encoding or _wide_encoding(self.content)
        if encoding:
            return self.content.decode(encoding, errors="replace")
        head = self.content[:_HEAD].rstrip(b"\0")
        if len(head.translate(None, _CONTROL_BYTES)) < 0.97 * len(head):
            raise InputError(
                "it is a binary file of a format that is not known. Export it as CSV, text or "
                "Excel from the program that wrote it."
            )
        with suppress(UnicodeDecodeError):
            return _without_returns(self.content).decode("utf-8")
        lines = self.content[:65536].splitlines()
        sample = b"\n".join(line for line in lines if not line.isascii())
        encoding = _evident_code_page(sample)
        if encoding is None:
            encoding = _likely_code_page(sample)
            self.warnings.append(
                f"The text encoding was guessed to be {encoding}. If names look wrong, give it, "
                "as in --set encoding=gbk."
            )
        return self.content.decode(encoding, errors="replace")


def _without_returns(content: bytes) -> bytes:
    """Dropping each CR is several times as fast as translating line ends, if none stands alone."""
    if b"\r" not in content or content.endswith(b"\r"):
        return content
    codes = np.frombuffer(content, np.uint8)
    for at in range(0, len(codes), _AT_ONCE):
        piece = codes[at : at + _AT_ONCE + 1]
        if ((piece[:-1] == ord("\r")) & (piece[1:] != ord("\n"))).any():
            return content
    return content.replace(b"\r", b"")


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[0:400:2], content[1:400:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and letters.count(0) < 0.1 * len(letters):
            return encoding
    return None


def _evident_code_page(sample: bytes) -> str | None:
    """A table has too few words for statistics, so the page that spells units sensibly wins."""
    for encoding in ("utf-8", *_CODE_PAGES):
        if _UNIT_SIGNS.search(sample.decode(encoding, errors="replace")):
            return encoding
    with suppress(UnicodeDecodeError):
        # Western text has its accented letters one or two at a time.
        if not re.search(r"[^\0-\x7f]{3}", sample.decode("cp1252")):
            return "cp1252"
    return None


def _likely_code_page(sample: bytes) -> str:
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=[*_CODE_PAGES, "cp1250", "cp1251", "big5"]).best()
    return best.encoding if best else "cp1252"
