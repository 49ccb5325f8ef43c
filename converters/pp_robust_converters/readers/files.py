"""Reading a user's file in whatever encoding, and writing one whole or not at all."""

import codecs
import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from charset_normalizer import from_bytes

from pp_robust_converters.errors import InputError

MAX_FILE_MB = 500

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "gb18030", "cp932", "cp949", "big5"]


def as_path(path: str | os.PathLike[str]) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file, not {type(path).__name__}.")
    return Path(path).expanduser()


def check_file(path: Path, what: str, suffix: str) -> None:
    """Refuse a place where `what` could not be saved."""
    if path.suffix.lower() != suffix or path.is_dir():
        raise InputError(
            f"{what} cannot be saved as {path}. Give a file name that ends in {suffix}."
        )
    if not path.parent.is_dir():
        raise InputError(f"The folder {path.parent} does not exist. Create it first.")


@contextmanager
def written(path: Path) -> Iterator[Path]:
    """A draft to write, which takes the place of `path` once it is whole and on the disk."""
    try:
        with tempfile.TemporaryDirectory(prefix=".", dir=path.parent) as folder:
            draft = Path(folder) / path.name
            yield draft
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
            os.replace(draft, path)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from error


def read_bytes(path: str | os.PathLike[str], max_mb: float = MAX_FILE_MB) -> bytes:
    """The content of a file of at most `max_mb` megabytes."""
    file = as_path(path)
    try:
        if file.is_dir():
            raise InputError(f"{file} is a folder. Give the path of a file.")
        size_mb = file.stat().st_size / 1e6
        if size_mb > max_mb:
            raise InputError(f"{file} has {size_mb:,.0f} MB. The limit is {max_mb:,.0f} MB.")
        return file.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{file} does not exist. Check the path.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{file} cannot be read: {error}.") from None


def read_text(path: str | os.PathLike[str], max_mb: float = MAX_FILE_MB) -> str:
    """The text of a file, without a byte-order mark and with "\\n" ending each line."""
    return decode(read_bytes(path, max_mb), os.fspath(path))[0]


def decode(content: bytes, name: str, encoding: str | None = None) -> tuple[str, str | None]:
    """The text as `read_text` gives it, and its code page if that had to be guessed."""
    marked, code_page = _marked_encoding(content), None
    try:
        text = content.decode(marked or encoding or "utf-8")
    except (LookupError, TypeError):
        raise InputError(f"encoding is {encoding!r}. Give a name such as 'cp1252'.") from None
    except UnicodeDecodeError as error:
        if encoding and not marked:
            line = content[: error.start].count(b"\n") + 1
            raise InputError(f"{name}, line {line} is not {encoding}. Give its encoding.") from None
        code_page = _likeliest_code_page(content)
        text = "\0" if marked else content.decode(code_page)
    if "\0" in text:
        raise InputError(f"{name} is not a text file. Save it as UTF-8 text.")
    # Ctrl-Z is the end-of-file mark of old DOS programs.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n"), code_page


def garbling_note(path: str | os.PathLike[str], names: Iterable[object]) -> list[str]:
    """A note on those `names` from a text file whose letters depend on a guessed code page."""
    doubtful = [name for name in names if isinstance(name, str) and not name.isascii()]
    code_page = decode(read_bytes(path), os.fspath(path))[1] if doubtful else None
    if code_page is None:
        return []
    return [
        f"{Path(path).name} is not UTF-8, and was read as {code_page}. If a name such as "
        f"'{doubtful[0]}' is garbled, save the file as UTF-8."
    ]


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # UTF-16 with no mark: digits and Latin letters have a zero in every other byte.
    head = content[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) <= len(head) / 100:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _likeliest_code_page(content: bytes) -> str:
    """A legacy code page is a guess. It can garble a name, but digits are the same in all."""
    unusual = b"\n".join(line for line in content.splitlines() if not line.isascii())
    matches = from_bytes(unusual[:100_000], cp_isolation=_CODE_PAGES)
    best = matches.best()
    # Windows' Western page is by far the commonest, so it wins wherever it reads as well.
    ranked = [m.encoding for m in matches]
    if best is None or any(
        "cp1252" in m.could_be_from_charset and m.chaos <= best.chaos for m in matches
    ):
        ranked.insert(0, "cp1252")
    for encoding in ranked:
        try:
            content.decode(encoding)
        except UnicodeDecodeError:
            continue
        return encoding
    return "latin-1"
