"""Files as bytes and as text: the size limit, encodings and line ends."""

import codecs
import re
from pathlib import Path

from cta_dist.errors import InputError
from cta_dist.io.options import ReadOptions
from cta_dist.io.tables.problems import quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_FOREIGN_WORD = re.compile(r"(?<![A-Za-z])[A-Za-z]*[^\0-\x7f][A-Za-z\x80-\uffff]*")
_WESTERN_PUNCTUATION = re.compile("[\xa0\u2018\u2019\u201c\u201d\u2013\u2014…«»°ºª€·®™]|^[£¥§¿¡½µ]|[²³]$")
_WESTERN_WORD = re.compile("(?=.*[A-Za-z]|.?$)[A-Za-zÀ-ÖØ-öø-ÿŒœŠšŽž]*")
_LONG_RUN = re.compile(r"[^\0-\x7f]{4}")
_FENCE = re.compile(rb"\s*```\w*\n")


def read_bytes(path: Path, options: ReadOptions) -> bytes:
    limit = int(options.max_file_mb * 1e6)
    try:
        check_size(str(path), path.stat().st_size, options)
        with path.open("rb") as file:
            if path.is_file():
                return file.read()
            data = bytearray()  # a pipe has no size to check beforehand
            while len(data) <= limit and (block := file.read(1 << 20)):
                data += block
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{path}: no such file or folder") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot read: {getattr(error, 'strerror', None) or error}") from None
    check_size(str(path), len(data), options)
    return bytes(data)


def check_size(name: str, size: int, options: ReadOptions) -> None:
    if size > options.max_file_mb * 1e6:
        raise InputError(
            f"{name}: larger than {options.max_file_mb:g} MB; raise the limit with --max-file-mb"
        )


def check_rows(name: str, count: int, options: ReadOptions) -> None:
    if count > options.max_rows:
        raise InputError(f"{name}: more than {options.max_rows:,} rows; raise the limit with --max-rows")


def as_utf8(data: bytes, name: str, options: ReadOptions, notes: list[str]) -> bytes:
    """The text in UTF-8, with no byte-order mark and with line feeds as its line ends."""
    if not data.isascii() or b"\0" in data[:4] or options.encoding:
        data = _decode(data, name, options.encoding, notes).lstrip("\ufeff").encode(errors="replace")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if (fence := _FENCE.match(data)) and data.rstrip().endswith(b"```"):
        data = b"\n" * fence[0].count(b"\n") + data[fence.end() :].rstrip()[:-3]
    if not data or data.isspace():
        raise InputError(f"{name}: the file is empty")
    return data.removesuffix(b"\x1a")


def _decode(data: bytes, name: str, encoding: str | None, notes: list[str]) -> str:
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    if not marked and data[:4].count(0) == 2:
        marked = "utf-16-be" if data[0] == 0 else "utf-16-le"
    # One --encoding serves all files, and text in a code page is hardly ever valid UTF-8 by chance.
    for codec in [marked] if marked else ["utf-8", encoding] if encoding else ["utf-8"]:
        try:
            return data.decode(codec)
        except UnicodeError as error:
            position = getattr(error, "start", 0)
    text = data.decode("cp1252", errors="replace")
    if not marked and not encoding:
        words = dict.fromkeys(_FOREIGN_WORD.findall(text))
        if all(map(_looks_western, words)):
            example = quoted(next(iter(words)))
            notes.append(
                f"{Path(name).name} is read as Windows-1252, as in {example}; if wrong, give --encoding"
            )
            return text
    line = text.count("\n", 0, position) + 1
    raise InputError(
        f"{name}, line {line}: the text is not {codec}, and its encoding is unclear. Save it as UTF-8, or "
        "give --encoding: cp1252 (Western), cp1250 (Central European), cp1251 (Cyrillic), gbk, cp932, cp949"
    )


def _looks_western(word: str) -> bool:
    """Other code pages, read as Windows-1252, give long runs of accents, or symbols inside words."""
    parts = _WESTERN_PUNCTUATION.split(word)
    return not _LONG_RUN.search(word) and all(map(_WESTERN_WORD.fullmatch, parts))
