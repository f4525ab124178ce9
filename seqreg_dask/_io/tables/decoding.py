"""A text file's lines, whatever its compression, encoding and line ends."""

import bz2
import codecs
import gzip
import lzma
import re
import unicodedata
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa

from ..._core.errors import SeqregError
from ..._core.limits import MAX_LINE_BYTES, MAX_TEXT_BYTES
from ..._core.messages import listing
from ..sources import check_size, kind_of_bytes
from .column import in_threads

BLOCK_BYTES = 2**22
_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_MARKS = {  # UTF-32's marks come first, since one starts with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_CLEAN = {0x2212: "-", 0xFEFF: None, 0x200B: None, 0x200E: None, 0x200F: None, 0x1A: None}
_WIDE = r"\u00a0\u2000-\u200a\u202f\u3000\uff01-\uff5e"
_TYPOGRAPHIC = re.compile(f"[{_WIDE}–‐‑{''.join(map(chr, _CLEAN))}]")


def read_lines(path: Path) -> list[pa.Array]:
    """The file's lines, in blocks. Each ends in a line feed."""
    with ExitStack() as stack:
        blocks = list(_whole_lines(_as_bytes(_unpacked(path, stack))))
    # Numbers are the same in every code page, so a wrong guess can only misspell a name.
    encoding = "utf-8" if all(map(_is_utf8, blocks)) else "cp1252"
    return in_threads(lambda k: _lines(blocks, k, encoding), range(len(blocks)))


def _lines(blocks: list[bytes], k: int, encoding: str) -> pa.Array:
    block, blocks[k] = blocks[k].replace(b"\0", b" "), b""
    if not block.isascii() or b"\x1a" in block:
        block = clean(block.decode(encoding, errors="replace")).encode()
    if b"\r" in block:
        block = re.sub(b"\r+\n", b"\n", block) if b"\r\r" in block else block
        block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    block += b"" if block.endswith(b"\n") else b"\n"
    ends = np.r_[0, np.flatnonzero(np.frombuffer(block, np.uint8) == ord("\n")) + 1]
    offsets = pa.py_buffer(ends.astype(np.int32))
    return pa.StringArray.from_buffers(len(ends) - 1, offsets, pa.py_buffer(block))


def clean(text: str) -> str:
    """Plain forms of typographic minus signs, spaces and digits."""
    if _TYPOGRAPHIC.search(text):
        text = re.sub(r"(?<![\w)])[–‐‑](?=\d)", "-", text.translate(_CLEAN))
        text = re.sub(f"[{_WIDE}]", lambda match: unicodedata.normalize("NFKC", match[0]), text)
        text = re.sub("(?<=[0-9])[–‐‑](?=[0-9])", "-", text)
    return unicodedata.normalize("NFC", text)


def _unpacked(path: Path, stack: ExitStack) -> IO[bytes]:
    file = stack.enter_context(path.open("rb"))
    head, size = file.read(8), path.stat().st_size
    if head.startswith(b"\x1f\x8b") and size > 18:  # whose last bytes have its unpacked size
        file.seek(-4, 2)
        stated = int.from_bytes(file.read(4), "little")
        size = max(size, stated if stated < 1032 * size else 0)  # beyond that the file is cut
    check_size(size, MAX_TEXT_BYTES, "a text file")
    file.seek(0)
    if head.startswith(b"PK\x03\x04"):
        archive = stack.enter_context(zipfile.ZipFile(file))
        return stack.enter_context(archive.open(_only_member(archive)))
    openers = (opener for mark, opener in _OPENERS.items() if head.startswith(mark))
    return stack.enter_context(opener(file)) if (opener := next(openers, None)) else file


def _only_member(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    files = [f for f in archive.infolist() if not f.is_dir() and "__MACOSX" not in f.filename]
    if len(files) != 1:
        names = listing((file.filename for file in files), 5) or "nothing"
        raise SeqregError(f"the archive holds {names}; unpack it, and name the file to read")
    check_size(files[0].file_size, MAX_TEXT_BYTES, "a text file")
    return files[0]


def _as_bytes(file: IO[bytes]) -> Iterator[bytes]:
    """UTF-16 and UTF-32 become UTF-8."""
    data, size = file.read(BLOCK_BYTES), 0
    if not data:
        raise SeqregError("the file is empty; copy or download it again")
    if kind_of_bytes(data):
        raise SeqregError("the file is compressed and holds no text table; unpack it first")
    wide = _wide_encoding(data)
    opening = data[:40_000].decode(wide or "latin-1", errors="replace")[:10_000]
    if len(_CONTROL.findall(opening.rstrip("\0"))) > 10 + len(opening) / 50:
        raise SeqregError(
            "the file is neither text nor a known format; give NetCDF, Zarr, a text table, "
            "Parquet, .xlsx, .npy, .mat or a WFDB record with its .hea"
        )
    decoder = codecs.getincrementaldecoder(wide)(errors="replace") if wide else None
    while data:
        check_size(size := size + len(data), MAX_TEXT_BYTES, "a text file", at_least=True)
        yield decoder.decode(data).encode() if decoder else data
        data = file.read(BLOCK_BYTES)


def _wide_encoding(data: bytes) -> str | None:
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    unmarked = max(even, odd) > 0.3 * len(data[:2000]) > 10 * min(even, odd)
    guess = ("utf-16-be" if even > odd else "utf-16-le") if unmarked else None
    return next((name for mark, name in _MARKS.items() if data.startswith(mark)), guess)


def _whole_lines(pieces: Iterator[bytes]) -> Iterator[bytes]:
    rest = b""
    for piece in pieces:
        end = 1 + (piece.rfind(b"\n") if b"\n" in piece else piece.rstrip(b"\r").rfind(b"\r"))
        if end:
            yield b"".join([rest, memoryview(piece)[:end]])
        rest = piece[end:] if end else rest + piece
        if len(rest) > MAX_LINE_BYTES:
            raise SeqregError(
                f"a line is longer than the limit of {MAX_LINE_BYTES // 10**6} MB; "
                "give a table with a row on each line"
            )
    if rest:
        yield rest


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False
