"""Reads text however it was saved, and writes files whole or not at all."""

import codecs
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from triglide_ros.errors import InputError

MAX_FILE_BYTES = 512 * 2**20

# UTF-32 first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
CONTROL = re.compile("[\x00-\x08\x0e-\x19]")
DECIMAL = re.compile(r"[-+]?([0-9]+(?:\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
"""A number as people write it. `float` would also take `nan`, `inf` and `1_000`."""


def read_text(path: str | Path, *, noisy: bool = False, max_bytes: int | None = None) -> str:
    """Return a text file's content with `\\n` line ends, whatever its encoding.

    A `noisy` file, such as a serial port's log, may hold a few control bytes. They are kept,
    for the caller to refuse a line that matters and has `CONTROL` in it.
    """
    limit = max_bytes or MAX_FILE_BYTES
    try:
        with open(path, "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limit
            data = b"" if too_large else file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if too_large or len(data) > limit:
        raise InputError(f"{path}: larger than the limit of {limit >> 20} MB")
    try:
        text = _decode(data)
    except UnicodeError:
        raise InputError(f"{path}: damaged text; save it again as UTF-8") from None
    if CONTROL.search(text) and not (noisy and len(CONTROL.findall(text)) < 0.03 * len(text)):
        raise InputError(f"{path}: not a text file")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    # Marks left by joined files, DOS's end of file, and what word processors make of " " and "-".
    for typed, meant in (("\ufeff", ""), ("\x1a", ""), ("\xa0", " "), ("\u2212", "-")):
        text = text.replace(typed, meant)
    return text


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    head = data[:400]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return data.decode(encoding)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # Every number and keyword is ASCII, so a wrong code page can only spoil a label.
        return data.decode("cp1252", errors="replace")


@contextmanager
def atomic_file(path: str | Path, *, binary: bool = False) -> Iterator[IO[Any]]:
    """Open a file that replaces `path` only when the block has ended without an error."""
    target = Path(path)
    is_stream = target.exists() and not target.is_file()  # a pipe or /dev/stdout stays what it is
    target = target if is_stream else target.resolve()
    scratch = target if is_stream else target.with_name(f".{target.name}.{os.getpid()}.tmp")
    try:
        with open(scratch, "wb" if binary else "w", encoding=None if binary else "utf-8") as file:
            yield file
            if not is_stream:
                file.flush()
                os.fsync(file.fileno())
        if not is_stream:
            if target.exists():
                scratch.chmod(target.stat().st_mode)
            scratch.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        if not is_stream and scratch.exists():
            scratch.unlink()


def write_text(path: str | Path, text: str) -> None:
    """Write `text` as UTF-8, atomically."""
    with atomic_file(path) as file:
        file.write(text)


def rewrite_text(path: str | Path, text: str) -> None:
    """As `write_text`, in place of a file that `read_text` has read. Windows' line ends stay."""
    with atomic_file(path) as file:
        is_windows = "\r\n" in _decode(Path(path).read_bytes())
        file.write(text.replace("\n", "\r\n") if is_windows else text)
