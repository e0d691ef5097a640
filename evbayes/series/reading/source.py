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
from itertools import islice
from pathlib import Path
from typing import Any

from evbayes._core import limits
from evbayes._core.messages import listing
from evbayes.errors import InputError
from evbayes.series.reading.request import Request, find_name

WORKBOOKS = {"xlsx": "xl/workbook.xml", "xlsb": "xl/workbook.bin", "ods": "content.xml", "xls": ""}
"""Each kind, and the part by which its zip archive is known."""

_HEAD_BYTES = 1 << 20
_HEAD_LINES = 600
_SAVE_AS = "Save the table as CSV, a workbook, Parquet or netCDF."
_SIGNATURES = {
    rb"CDF[\x01\x02]": "netcdf3",
    rb"\x89HDF": "netcdf4",
    rb"PK(\x03\x04|\x05\x06)": "zip",
    rb"\x1f\x8b": "gzip",
    rb"\xd0\xcf\x11\xe0": "xls",
    rb"(?s)PAR1.{0,8}\x15": "parquet",
}
ENGINES = {"netcdf3": "scipy", "netcdf4": "h5netcdf"}
_UNREADABLE = {
    rb"CDF\x05": "netCDF in the CDF-5 layout (nccopy -k nc4 converts it)",
    rb"%PDF": "a PDF document",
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

    @cached_property
    def kind(self) -> str:
        """By content: "text", one of ``_SIGNATURES``, or one of ``WORKBOOKS``."""
        kinds = (kind for mark, kind in _SIGNATURES.items() if re.match(mark, self.start))
        if (kind := next(kinds, "text")) != "zip":
            return kind
        with self.open() as stream, zipfile.ZipFile(stream) as archive:
            names = set(archive.namelist())
        return next((book for book, part in WORKBOOKS.items() if part in names), kind)

    @cached_property
    def extent(self) -> tuple[int, int]:
        """The bytes and the lines, counted without keeping them and only as far as the limits."""
        size = rows = unended = 0
        with self.open() as stream:
            while block := stream.read(_HEAD_BYTES):
                size = limits.BYTES.check(size + len(block))
                if self.kind != "text":
                    continue
                ends = block.count(b"\n")
                if b"\r" in block:
                    pair = b"\r\x00\n" if self.encoding.startswith("utf-16") else b"\r\n"
                    ends += block.count(b"\r") - block.count(pair)
                rows = limits.ROWS.check(rows + ends)
                last = max(block.rfind(b"\n"), block.rfind(b"\r"))
                unended = limits.LINE.check(len(block) - last - 1 + (0 if ends else unended))
        return size, rows

    def content(self) -> Any:
        """For a library that seeks: the file's name, or its bytes if it is in an archive."""
        with self.open() as stream:
            plain = isinstance(stream, io.BufferedReader)
            return stream.name if plain else io.BytesIO(stream.read())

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
            lines = (stream.read(_HEAD_BYTES) + stream.readline()).split("\n")
            # However wide the table, a few rows are needed to tell the header from the data.
            lines[-1:] = [line.rstrip("\n") for line in islice(stream, max(8 - len(lines), 0))] or (
                lines[-1:]
            )
        limits.COLUMNS.check(max(line.count(mark) for line in lines for mark in ",;\t|"))
        limits.COLUMNS.check(max(len(line.split()) for line in lines))
        comments = sum(line.startswith("#") for line in lines)
        return [line.replace("\xa0", " ") for line in lines[: _HEAD_LINES + comments]]


def open_source(path: str | os.PathLike[str], request: Request) -> Source:
    """Check the path and the size, and step inside a gzip or zip archive."""
    file = _local_file(path)
    source = Source(file.name, lambda: file.open("rb"), request.encoding)
    if source.kind == "gzip":
        source = Source(file.name, partial(gzip.open, file), request.encoding)
    elif source.kind == "zip":
        source = _zip_member(file, request)
    elif source.kind in ENGINES:
        return source  # Only the series that is taken counts towards the limits.
    else:
        limits.BYTES.check(file.stat().st_size)
    if source.extent[0] == 0:
        raise InputError("The file is empty. Export or download it again.")
    if source.kind in ("gzip", "zip"):
        raise InputError("The archive holds another archive. Unpack it, and read the file inside.")
    if source.kind == "text":
        _check_is_text(source)
    return source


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
    limits.BYTES.check(members[name].file_size)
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
