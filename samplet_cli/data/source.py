"""A data file's bytes, unpacked if it is compressed, and what its user says about it."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, BinaryIO

from ..arrays import checked_integer
from ..errors import SampletError
from ..system import machine

COPIES = 6  # of a text's size in memory, while it is cut into cells
_PACKERS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, rb"BZh\d1AY": bz2.open, b"\xfd7zXZ": lzma.open}
_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "blank": " ", "space": " "}
_STEP = 2**22


@dataclass(frozen=True)
class Options:
    """What is None is found out."""

    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: int | None = None  # a line, from 1; 0 for none
    lines: tuple[int, int | None] | None = None  # the first and the last
    missing: tuple[str, ...] | None = None
    date_format: str | None = None

    @classmethod
    def checked(cls, **given: Any) -> "Options":
        delimiter = given["delimiter"] = _DELIMITERS.get(str(given["delimiter"]).lower(), given["delimiter"])
        if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
            raise SampletError(f"--delimiter is {delimiter!r}; use one character, or comma, semicolon, tab or blank")
        if given["decimal"] not in (None, ".", ","):
            raise SampletError(f"--decimal is {given['decimal']!r}; use a point or a comma")
        if given["header"] is not None:
            checked_integer(given["header"], "--header", 0, 2**62)
        given.update(lines=_range(given["lines"]), missing=_markers(given["missing"]))
        return cls(**given)


def _range(lines: str | Sequence[int | None] | None) -> tuple[int, int | None] | None:
    if lines is None:
        return None
    text = lines if isinstance(lines, str) else ":".join("" if end is None else str(end) for end in lines)
    if found := re.fullmatch(r"(\d*):(\d*)", text.strip()):
        first, last = int(found[1] or 1), int(found[2]) if found[2] else None
        if first >= 1 and (last is None or last >= first):
            return first, last
    raise SampletError(f"--lines is {text!r}; write FIRST:LAST, counted from 1, such as 5:200 or 5:")


def _markers(missing: str | float | Sequence[str | float] | None) -> tuple[str, ...] | None:
    if missing is None:
        return None
    items = [missing] if isinstance(missing, str | int | float) else missing
    words = (word.strip().lower().replace("−", "-") for item in items for word in str(item).split(","))
    return tuple(word for word in words if word not in ("", "none"))


@dataclass(frozen=True)
class Source:
    path: Path
    options: Options
    wanted: Sequence[str] = ()  # the columns, which help to find a header

    @cached_property
    def head(self) -> bytes:
        """The first bytes."""
        if not self.path.is_file():
            raise SampletError(f"there is no file {self.path}; check the name")
        with self.path.open("rb") as file:
            return (next(self._unpacked(file), b"") if self._packer else file.read(_STEP))[:8192]

    @property
    def suffix(self) -> str:
        return Path(self.path.stem if self._packer else self.path.name).suffix.lower()

    def content(self) -> bytes:
        with self.path.open("rb") as file:
            if self._packer:
                return b"".join(self._unpacked(file))
            self.require(COPIES * self.path.stat().st_size)
            return file.read()

    def open(self) -> BinaryIO:
        return io.BytesIO(self.content()) if self._packer else self.path.open("rb")

    def require(self, amount: float) -> None:
        machine.require(amount, f"reading {self.path}", "take a part of it, or use a machine with more")

    @cached_property
    def _packer(self) -> Callable[..., Any] | None:
        with self.path.open("rb") as file:
            start = file.read(8)
        return next((packer for magic, packer in _PACKERS.items() if re.match(magic, start)), None)

    def _unpacked(self, file: BinaryIO) -> Iterator[bytes]:
        """The rate at which it has grown so far tells early what the whole will need."""
        assert self._packer
        size, done = self.path.stat().st_size, 0
        try:
            with self._packer(file) as stream:
                while part := stream.read(_STEP):
                    done += len(part)
                    self.require(COPIES * done * max(size / file.tell() / 2 if done > 8 * _STEP else 1, 1))
                    yield part
        except (OSError, EOFError, lzma.LZMAError, zlib.error):
            raise SampletError(f"{self.path} is a truncated or damaged archive; fetch or pack it again") from None
