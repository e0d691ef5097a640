"""Opening a local file: compression, the size limit and the text encoding."""

import codecs
import gzip
import io
import os
import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from evbayes._core.messages import listing
from evbayes.errors import InputError
from evbayes.series.reading.request import Request, find_name

MAX_BYTES = 2_000_000_000
MAX_ROWS = 50_000_000

_HEAD_BYTES = 1 << 20
_HEAD_LINES = 600
_SAVE_AS = "Save the table as CSV, xlsx or netCDF."
_SIGNATURES = {
    rb"CDF[\x01\x02]": "netcdf3",
    rb"\x89HDF": "netcdf4",
    rb"PK(\x03\x04|\x05\x06)": "zip",
    rb"\x1f\x8b": "gzip",
}
_UNREADABLE = {
    rb"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected Excel workbook",
    rb"CDF\x05": "netCDF in the CDF-5 layout (nccopy -k nc4 converts it)",
    rb"%PDF": "a PDF document",
    rb"PAR1.{0,8}\x15": "a Parquet file",
    rb"GRIB.{0,4}[\x00-\x02]": "a GRIB file",
    rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!": "an archive other than gzip or zip",
    rb"(?i)\s*<(!doctype|html|\?xml)": "a web page or XML, as a failed download leaves",
    rb'\s*(\[\s*)?\{\s*"': "JSON",
}
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _as_western(error: Any) -> tuple[str, int]:
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("evbayes-cp1252", _as_western)


@dataclass(frozen=True)
class Source:
    """A file, or a file in an archive, that can be opened any number of times."""

    name: str
    open: Callable[[], Any]
    given_encoding: str | None = None

    @cached_property
    def start(self) -> bytes:
        with self.open() as stream:
            return stream.read(_HEAD_BYTES)

    @property
    def kind(self) -> str:
        """One of "text", "netcdf3", "netcdf4", "zip" and "gzip", by content."""
        kinds = (kind for mark, kind in _SIGNATURES.items() if re.match(mark, self.start))
        return next(kinds, "text")

    @cached_property
    def encoding(self) -> str:
        for mark, encoding in _BYTE_ORDER_MARKS:
            if self.start.startswith(mark):
                return encoding
        if self.given_encoding and not self.start.startswith(codecs.BOM_UTF8):
            return self.given_encoding
        even, odd = self.start[:400:2], self.start[1:400:2]
        if 2 * odd.count(0) > len(odd) > 0 == even.count(0):
            return "utf-16-le"
        if 2 * even.count(0) > len(even) > 0 == odd.count(0):
            return "utf-16-be"
        return "utf-8-sig"

    @cached_property
    def encoding_is_guessed(self) -> bool:
        """Whether the file starts with bytes that are not UTF-8, and were taken as cp1252."""
        try:
            codecs.getincrementaldecoder(self.encoding)().decode(self.start)
        except UnicodeError:
            return True
        return False

    def text(self) -> io.TextIOWrapper:
        """Open as text. Digits and separators are the same in every code page; names may not be."""
        errors = "evbayes-cp1252" if self.encoding == "utf-8-sig" else "strict"
        return io.TextIOWrapper(self.open(), encoding=self.encoding, errors=errors)

    @cached_property
    def head(self) -> list[str]:
        """The first lines, without their line ends."""
        with self.text() as stream:
            start = stream.read(_HEAD_BYTES)
        lines = start.split("\n")[: -1 if len(start) == _HEAD_BYTES else None]
        comments = sum(line.startswith("#") for line in lines)
        return lines[: _HEAD_LINES + comments]


def open_source(path: str | os.PathLike[str], request: Request) -> Source:
    """Check the path and the size, and step inside a gzip or zip archive."""
    file = _local_file(path)
    source = Source(file.name, lambda: file.open("rb"), request.encoding)
    size = file.stat().st_size
    if source.kind == "gzip":
        source = Source(file.name, partial(gzip.open, file), request.encoding)
        size = _measure(source)
    elif source.kind == "zip" and not is_workbook(source):
        source = _zip_member(file, request)
        size = _measure(source)
    elif source.kind == "text":
        check_size(size=size)
        if size > MAX_ROWS:
            _measure(source)
    if size == 0:
        raise InputError("The file is empty. Export or download it again.")
    if source.kind == "gzip" or (source.kind == "zip" and not is_workbook(source)):
        raise InputError("The archive holds another archive. Unpack it, and read the file inside.")
    if source.kind == "text":
        _check_is_text(source)
    return source


def is_workbook(source: Source) -> bool:
    """Whether a zip archive is an xlsx workbook. Its unpacked size is checked on the way."""
    with source.open() as stream, zipfile.ZipFile(stream) as archive:
        names = archive.namelist()
        if "xl/workbook.bin" in names or {"mimetype", "content.xml"} <= set(names):
            raise InputError(f"The file is an xlsb or OpenDocument workbook. {_SAVE_AS}")
        if "xl/workbook.xml" not in names:
            return False
        check_size(size=sum(member.file_size for member in archive.infolist()))
    return True


def check_size(*, size: int = 0, rows: int = 0) -> None:
    """Refuse data past the size limit."""
    if size > MAX_BYTES or rows > MAX_ROWS:
        found = f"{size:,} bytes" if size > MAX_BYTES else f"{rows:,} rows"
        raise InputError(
            f"The data come to at least {found}; the limit is {MAX_BYTES:,} bytes unpacked and "
            f"{MAX_ROWS:,} rows. Split the file by station or by period."
        )


def _local_file(path: str | os.PathLike[str]) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"read takes the path of a file, got a {type(path).__name__}.")
    if re.match(r"[A-Za-z][\w+.:-]+://", str(path)):
        raise InputError(f"{path} is a URL, and only local files are read. Download it first.")
    file = Path(path).expanduser()
    if file.is_dir():
        raise InputError(f"{file} is a folder. Name one of the files in it.")
    if not file.is_file():
        raise InputError(f"There is no file {file}. Check the name and the working folder.")
    return file


def _measure(source: Source) -> int:
    """Count bytes and lines without keeping them, and stop as soon as they pass the limit."""
    size = rows = 0
    is_text = source.kind == "text"
    line_end = b"\n" if b"\n" in source.start else b"\r"
    with source.open() as stream:
        while block := stream.read(_HEAD_BYTES):
            size += len(block)
            rows += block.count(line_end) if is_text else 0
            check_size(size=size, rows=rows)
    return size


def _zip_member(file: Path, request: Request) -> Source:
    with zipfile.ZipFile(file) as archive:
        members = {
            member.filename: member
            for member in archive.infolist()
            if not member.is_dir() and not re.search(r"(^|/)(__MACOSX/|\.)", member.filename)
        }
    name = _choose_member(list(members), request)
    if members[name].flag_bits & 1:
        raise InputError(f"{name} is protected by a password. Unpack it first.")
    check_size(size=members[name].file_size)
    request.notes.append(f"Took {name} from the archive.")

    def open_member() -> Any:
        # The archive's file stays open until the member is closed.
        with zipfile.ZipFile(file) as archive:
            return archive.open(name)

    return Source(file.name, open_member, request.encoding)


def _choose_member(names: list[str], request: Request) -> str:
    if not names:
        raise InputError("The archive is empty. Export or download it again.")
    if request.sheet is not None and len(names) > 1:
        return find_name(request.sheet, names, "file in the archive named")
    beside = r"(?i)read_?me|licen[cs]e|metadat|note|^(sources|stations|elements)\.txt|\.(pdf|html)$"
    tables = [name for name in names if not re.search(beside, name.rpartition("/")[2])] or names
    if len(tables) > 1:
        raise InputError(
            f"The archive holds {len(tables)} files: {listing(tables)}. "
            f"Choose one with sheet=, such as sheet={tables[0]!r}."
        )
    return tables[0]


def _check_is_text(source: Source) -> None:
    for mark, what in _UNREADABLE.items():
        if re.match(mark, source.start, re.DOTALL):
            raise InputError(f"The file is {what}. {_SAVE_AS}")
    start = "".join(source.head)[:4000]
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", start)) > len(start) / 50:
        raise InputError(f"The file is not text, or needs its encoding= named. {_SAVE_AS}")
