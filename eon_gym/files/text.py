"""Decodes text files, whatever encoding and line ends they were saved with."""

import codecs
import contextlib
import functools
import hashlib
import itertools
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from eon_gym.errors import InputError
from eon_gym.errors.limits import MAX_FILE_BYTES, MAX_LINE_CHARACTERS
from eon_gym.files.encodings import Encoding, legacy_encoding

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"<\?xml[^>]*encoding=[\"']((?:iso-8859|windows)-\d+|gb\w+)", re.IGNORECASE)
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1b-\x1f]")
_CHUNK, _MANY = 2**16, 64  # bytes, and lines
_HARMLESS = bytes(byte for byte in b"\t\n" + bytes(range(32, 256)) if byte != codecs.BOM_UTF8[0])
_BINARY = "this is a binary file, not text."
_NO_TABLES = {
    "JSON": r"""\{\s*["'}]|\[\s*([\[\]{"]|[0-9.]+\s*,)""",
    "XML": r"(?s)<[?!]|<\w.*(</|/>)",
    "YAML": r"(?=.*:|[-%])( *+(---|\.\.\.|%YAML.*|-( .*)?|[^,;\t:\n]++:( .*)?)\n)++\Z",
}


def error_at(file: object, line: int | None, cause: object) -> InputError:
    """Return an `InputError` whose message begins with the file and any line."""
    return InputError(f"{file}, line {line}: {cause}" if line else f"{file}: {cause}")


def tidy_text(text: str) -> str:
    """Normalise accents and white space, so that equal names compare equal."""
    return " ".join((text if text.isascii() else unicodedata.normalize("NFC", text)).split())


@contextlib.contextmanager
def _reading(path: Path) -> Iterator[None]:
    """Turn a missing, unreadable or undecodable file into an `InputError`."""
    try:
        if not path.is_file():
            raise error_at(path, None, "this is not a file." if path.exists() else "no such file.")
        yield
    except OSError as error:
        raise error_at(path, None, f"cannot be read ({error.strerror}).") from None
    except UnicodeError as error:
        cause = f"this is not text, or it is cut off inside a character ({error})."
        raise error_at(path, None, cause) from None


def _encoding(path: Path) -> Encoding:
    """Detect a text file's encoding, and refuse a binary file."""
    with path.open("rb") as file:
        chunk = head = file.read(_CHUNK)
        for mark, encoding in _MARKS:
            if head.startswith(mark):
                return Encoding(encoding)
        if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise error_at(path, 1, "this is an old workbook or an archive. Save it as CSV.")
        even, odd = head[::2].count(0), head[1::2].count(0)
        if abs(even - odd) > len(head) / 4:
            return Encoding("utf-16-le" if odd > even else "utf-16-be")
        if b"\0" in head:
            raise error_at(path, head[: head.index(0)].count(b"\n") + 1, _BINARY)
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            while chunk and b"\0" not in chunk:
                decoder.decode(chunk)
                chunk = file.read(_CHUNK)
            decoder.decode(b"", final=not chunk)
        except UnicodeDecodeError:
            with contextlib.suppress(LookupError):
                if declared := _DECLARED.match(head):
                    return Encoding(codecs.lookup(declared[1].decode()).name)
            try:
                return legacy_encoding(head if chunk is head else head + b"\n" + chunk)
            except UnicodeError as error:
                raise error_at(path, None, f"{error}. Save it as UTF-8.") from None
    return Encoding("utf-8")


def encoding_warnings(path: Path) -> list[str]:
    """Return a warning if the file's encoding had to be guessed, or else []."""
    with _reading(path):
        warning = _encoding(path).warning
    return [f"{warning}; if that is wrong, save it as UTF-8"] if warning else []


def starts_with(path: Path, mark: bytes) -> bool:
    with _reading(path), path.open("rb") as file:
        return file.read(len(mark)) == mark


def content_digest(path: Path) -> bytes:
    """Hash a file's bytes. Unlike its size and times, this changes with every edit."""
    with _reading(path), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()


def check_is_table(path: Path) -> None:
    """Refuse JSON, XML and YAML by name, since their lines would pass for a broken table."""
    with _raw_lines(path) as lines:
        head = [line for line in itertools.islice(lines, _MANY) if line.strip()[:1] not in "#"]
    for name, pattern in _NO_TABLES.items():
        if re.match(pattern, "".join(head).strip() + "\n"):
            raise error_at(path, None, f"this is {name}, and not a table. Save it as CSV.")


def _checked(path: Path, first_line: int, text: str) -> str:
    """Refuse text with control characters, and remove byte-order and end-of-file marks."""
    if control := _CONTROL.search(text):
        line = first_line + text.count("\n", 0, control.start())
        raise error_at(path, line, _BINARY)
    return text.replace("\ufeff", "").replace("\x1a", "")  # marks of joined and of DOS files


def check_size(path: Path) -> None:
    """Refuse a file that is too large to read whole."""
    with _reading(path):
        if (size := path.stat().st_size) > MAX_FILE_BYTES:
            cause = f"{size / 2**20:,.0f} MiB is over the limit of {MAX_FILE_BYTES >> 20} MiB."
            raise error_at(path, None, cause)


def read_text(path: Path) -> str:
    """Read and decode a whole file, which must not be empty."""
    check_size(path)
    with _reading(path):
        text = _checked(path, 1, path.read_text(_encoding(path).name))
    if not text.strip():
        raise error_at(path, None, "the file is empty.")
    return text


def read_lines(path: Path) -> Iterator[str]:
    """Yield a file's decoded lines, one at a time."""
    with _raw_lines(path) as lines:
        for number, line in enumerate(lines, 1):
            yield _checked_line(path, number, line)


def read_many_lines(path: Path, after: int) -> Iterator[list[str]]:
    """Yield a file's decoded lines in short lists, skipping the first `after`."""
    with _raw_lines(path) as every:
        lines = itertools.islice(every, after, None)
        while some := list(itertools.islice(lines, _MANY)):
            content = "".join(some).encode()
            if len(content) >= MAX_LINE_CHARACTERS or content.translate(None, _HARMLESS):
                some = [_checked_line(path, *numbered) for numbered in enumerate(some, after + 1)]
            after += len(some)
            yield some


@contextlib.contextmanager
def _raw_lines(path: Path) -> Iterator[Iterator[str]]:
    with _reading(path), path.open(encoding=_encoding(path).name) as file:
        yield iter(functools.partial(file.readline, MAX_LINE_CHARACTERS), "")


def _checked_line(path: Path, number: int, line: str) -> str:
    text = _checked(path, number, line)
    if len(line) == MAX_LINE_CHARACTERS:
        cause = f"the line is over the limit of {MAX_LINE_CHARACTERS:,} characters."
        raise error_at(path, number, cause)
    return text
