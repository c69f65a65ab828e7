"""Decodes text as editors and spreadsheets save it."""

import codecs
import logging
import re
from pathlib import Path

from stimuli_gen.refusal import Refusal

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # begins like UTF-16's mark, so it goes first
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Other code pages, read as Windows-1252, give runs of accents or signs in the middle of words.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f\xa0]{4}|[\ufffdŸ]|[a-z][¹³¼½¾¿£¥ƒ‚„†‡ˆ‰˜¤§][a-z]")


def read_text(path: Path | str, *, max_bytes: int | None = None) -> str:
    """The file's text, with `\\n` for every line end."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(-1 if max_bytes is None else max_bytes + 1)
    except OSError as error:
        cause = "It is a folder" if Path(path).is_dir() else error.strerror
        raise Refusal(f"{path}: can't be read. {cause}.") from None
    if max_bytes is not None and len(data) > max_bytes:
        raise Refusal(
            f"{path}: larger than the limit of {max_bytes:,} bytes. Is it the right file?"
        )
    return decode(data, str(path))


def decode(data: bytes, source: str) -> str:
    """Reads UTF-8, -16 and -32, and Windows-1252 with a warning. `source` is for messages."""
    encoding = _unicode_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise Refusal(f"{source}: damaged {encoding} text. Save it again as UTF-8.") from None
        text = "\0" if b"\0" in data else _western(data, source, error.start)
    if "\0" in text:
        raise Refusal(f"{source}: not a text file. Save it as plain text, in UTF-8.")
    return re.sub(r"\r+\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x1a"))


def _unicode_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 4 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def _western(data: bytes, source: str, first_bad: int) -> str:
    text = data.decode("cp1252", errors="replace")
    line = text.count("\n", 0, first_bad) + 1
    holds_utf8_too = not data[:first_bad].isascii()
    if holds_utf8_too or _NOT_WESTERN.search(text):
        raise Refusal(
            f"{source}:{line}: the text is in an older encoding (a code page), which the file "
            "doesn't name. Save it as UTF-8."
        )
    sample = text[max(first_bad - 12, 0) : first_bad + 12]
    logging.getLogger(__name__).warning(
        '%s:%d: not UTF-8, so read as Windows-1252: "%s". If that looks wrong, save it as UTF-8.',
        source,
        line,
        " ".join(sample.split()),
    )
    return text
