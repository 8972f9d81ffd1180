"""Unpacks and decodes a text file, a piece at a time."""

import codecs
from collections.abc import Iterator
import gzip
import io
from pathlib import Path
import stat
import zlib

from custom_components.loadprint.engine.errors import InputError

PIECE_BYTES = 1 << 18
LONGEST_LINE = 1 << 16
LARGEST_RATIO = 200  # tables of readings shrink 3 to 30 times
RATIO_APPLIES_FROM = 1 << 22
GZIP = b"\x1f\x8b"
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16's, with which it begins
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
NOT_TEXT = {
    b"PK\x03\x04": "is a spreadsheet or a zip archive; save or unpack it as CSV",
    b"\xd0\xcf\x11\xe0": "is an Excel workbook; save it as CSV",
    b"SQLite format": "is a database; export the sensor's history as CSV",
    b"RIFF": "is a WAV file, which must be the input and not be compressed",
    GZIP: "is compressed more than once; unpack it first",
}


def file_size(path: Path) -> int:
    """Return the size of a file, which must be one that can be read twice."""
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        raise InputError("is a folder or a pipe, not a file")
    return status.st_size


def _unpacked(path: Path, largest: int) -> Iterator[bytes]:
    too_large = InputError(f"is larger than the limit of {largest >> 20} MB")
    if (size := file_size(path)) > largest:
        raise too_large
    with path.open("rb") as file:
        source = gzip.GzipFile(fileobj=file) if size and file.peek(2).startswith(GZIP) else file
        try:
            while piece := source.read(PIECE_BYTES):
                if source.tell() > largest:
                    raise too_large
                if source.tell() > max(RATIO_APPLIES_FROM, LARGEST_RATIO * file.tell()):
                    raise InputError(f"unpacks to more than the limit of {LARGEST_RATIO} times its size")
                yield piece
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise InputError(f"is a damaged or incomplete gzip file ({error})") from error


def check_packing(path: Path, largest: int) -> None:
    """Refuse a damaged or oversized file by unpacking it alone, which is far quicker than parsing it."""
    for _ in _unpacked(path, largest):
        pass


def _encoding_of(head: bytes, stated: str | None) -> str:
    for magic, problem in NOT_TEXT.items():
        if head.startswith(magic):
            raise InputError(problem)
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    for first, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if head[first::2].count(0) > len(head) / 4 > head[1 - first :: 2].count(0):
            return encoding
    if head.count(0) > len(head) / 20:
        raise InputError("is neither a text file nor a WAV file")
    return stated or "utf-8"


def _decoded(path: Path, stated: str | None, largest: int) -> Iterator[str]:
    pieces = _unpacked(path, largest)
    piece = next(pieces, b"")
    encoding = _encoding_of(piece, stated)
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(), translate=True)
    line = 1
    try:
        while piece:
            text = decoder.decode(piece)
            line += text.count("\n")
            yield text
            piece = next(pieces, b"")
        yield decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        line += error.object[: error.start].count(b"\n")
        raise InputError(
            f"line {line} is not {encoding.removesuffix('-sig').upper()} text; save the file as UTF-8, "
            "or name its encoding, as in --encoding cp1252"
        ) from error


def read_text(path: Path, encoding: str | None, largest: int) -> Iterator[tuple[int, str]]:
    """Yield pieces of whole lines, each with the number of its first line. Every line ends in a line feed."""
    rest, line = "", 1
    for decoded in _decoded(path, encoding, largest):
        text = rest + decoded
        end = text.rfind("\n") + 1
        if text.count('"', 0, end) % 2 and len(text) - (opened := text.rfind('"', 0, end)) < LONGEST_LINE:
            end = text.rfind("\n", 0, opened) + 1  # a quoted cell goes on in the next piece
        _refuse_long_line(text, line)
        rest = text[end:]
        if end:
            yield line, text[:end]
            line += text.count("\n", 0, end)
    if rest:
        yield line, rest.removesuffix("\n") + "\n"


def _refuse_long_line(text: str, line: int) -> None:
    start = 0
    while len(text) - start > LONGEST_LINE:
        if (end := text.rfind("\n", start, start + LONGEST_LINE + 1)) < 0:
            line += text.count("\n", 0, start)
            raise InputError(f"line {line} is longer than the limit of {LONGEST_LINE:,} characters")
        start = end + 1


def read_whole(path: Path, largest: int) -> str:
    """Return all of a small file, whatever the length of its lines."""
    return "".join(_decoded(path, None, largest))
