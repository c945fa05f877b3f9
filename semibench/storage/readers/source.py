"""A file's content, decoded once for all the readers that look at it."""

import codecs
import io
import re
from contextlib import suppress
from functools import cached_property

from semibench.errors import InputError
from semibench.storage.readers.tables.long_text import plain_body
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
_ZEROS = re.compile(rb"(?<=[ -~\s]{40})\0+")
_HEAD = 8192


class Source:
    def __init__(self, name: str, content: bytes | memoryview, encoding: str | None = None) -> None:
        self.name = name
        """The file's name without folder or extension, for tables that have none of their own."""
        self._content = content
        self._encoding = encoding
        self._is_workbook = is_workbook(bytes(content[:_HEAD]))
        self.warnings: list[str] = []

    @cached_property
    def content(self) -> bytes:
        return bytes(self._content)

    @cached_property
    def sheets(self) -> dict[str, Sheet]:
        """The rows of each sheet of a workbook; empty for any other file."""
        return load_sheets(self.content) if self._is_workbook else {}

    @cached_property
    def text(self) -> str:
        """The text with ``\\n`` line ends; empty for a workbook."""
        text, body = self.text_and_body
        return text + str(body, "ascii").replace("\r", "") if body else text

    @cached_property
    def head(self) -> str:
        """The start of the text, by which formats are told apart."""
        return self.text_and_body[0][:_HEAD].lstrip()

    @cached_property
    def text_and_body(self) -> tuple[str, memoryview | None]:
        """The text in two parts, of which a long plain second one is neither copied nor decoded."""
        if self._is_workbook:
            return "", None
        encoding = self._encoding or _wide_encoding(bytes(self._content[:_HEAD]))
        body = None if encoding else plain_body(self._content)
        text = self._decoded(self._content[: -len(body)] if body else self._content, encoding)
        text = text.replace("\ufeff", "").rstrip("\x1a\0")
        if "\r" in text:
            # A program on Windows that writes CRLF in text mode doubles the CR.
            text = text.replace("\r\r\n", "\n")
            text = io.IncrementalNewlineDecoder(None, translate=True).decode(text, final=True)
        return text, body

    def _decoded(self, content: bytes | memoryview, encoding: str | None) -> str:
        if encoding:
            return str(content, encoding, errors="replace")
        head = bytes(content[:_HEAD]).rstrip(b"\0")
        # A power cut leaves a run of zeros in a text.
        written = _ZEROS.sub(b"", head, count=1) if b"\0" in head else head
        if len(written.translate(None, _CONTROL_BYTES)) < 0.97 * len(written):
            raise InputError(
                "it is a binary file of a format that is not known. Export it as CSV, text or "
                "Excel from the program that wrote it."
            )
        with suppress(UnicodeDecodeError):
            return str(content, "utf-8")
        lines = bytes(content[:65536]).splitlines()
        sample = b"\n".join(line for line in lines if not line.isascii())
        encoding = _evident_code_page(sample)
        if encoding is None:
            encoding = _likely_code_page(sample)
            self.warnings.append(
                f"The text encoding was guessed to be {encoding}. If names look wrong, give it, "
                "as in --set encoding=gbk."
            )
        return str(content, encoding, errors="replace")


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
