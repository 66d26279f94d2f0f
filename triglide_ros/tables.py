"""Reads tables of numbers as spreadsheets and people save them."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from typing import Any

from triglide_ros.errors import InputError

_DELIMITERS = ",;\t| "
_HEADER_LINES = 50
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_COMMENT = re.compile(r"#(?!N/A$|[A-Z/0]+[!?]$)")  # but not a spreadsheet's #DIV/0! or #NAME?
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")


def column_name(heading: str) -> str:
    """Return a heading in lower case: `X (mm)` as `x_mm`, and `Speed [mm/s]` as `speed_mm_s`."""
    return "_".join(re.findall(r"[^\W_]+", heading.lower()))


class Table:
    """The rows below the first line whose column names `is_header` accepts."""

    def __init__(self, text: str, is_header: Callable[[list[str]], bool], wanted: str) -> None:
        self._lines = io.StringIO(text)
        self._marks: dict[str, int] = {}  # each decimal mark that was met, with its first line
        for number, line in zip(range(1, _HEADER_LINES + 1), self._lines, strict=False):
            for delimiter in _DELIMITERS:
                self._delimiter = delimiter
                cells: list[str] = next(self._reader([line[:10_000].strip(" \n")]), [])
                self.names = [column_name(cell) for cell in cells]
                if is_header(self.names):
                    self.header_line = number
                    return
        raise InputError(f"there is no header line with {wanted}")

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Yield each row's line number and one cell per column. Empty rows and `#` rows go."""
        width, reader = len(self.names), self._reader(line.lstrip(" ") for line in self._lines)
        used = max(index for index, name in enumerate(self.names) if name) + 1
        try:
            for cells in reader:
                line = self.header_line + reader.line_num
                cells = [cell.strip() for cell in cells]
                if not any(cells) or _COMMENT.match(cells[0]):
                    continue
                if any(cells[used:]):
                    hint = "; are there decimal commas?" if self._delimiter == "," else ""
                    raise InputError(f"line {line}: it has more cells than the header{hint}")
                yield line, cells + [""] * (width - len(cells))
        except csv.Error as error:
            raise InputError(f"line {self.header_line + reader.line_num}: {error}") from None

    def number(self, cell: str, line: int, name: str) -> float:
        """Return a cell's number, with either decimal mark, as long as the file keeps to one."""
        mark = "," if "," in cell else "."
        plain = cell.replace(",", ".")
        if not _NUMBER.fullmatch(plain):
            problem = f"is {cell[:40]!r}, not a number" if cell else "is empty"
            raise InputError(f"line {line}: {name} {problem}")
        if mark in cell and mark not in self._marks:
            if self._marks:
                raise InputError(
                    f"line {line}: {name} is {cell!r}, but line {min(self._marks.values())} has the"
                    " other decimal mark; one of them may separate thousands"
                )
            if mark == self._delimiter and _GROUPED.fullmatch(cell):
                raise InputError(f"line {line}: the comma in {name}, {cell!r}, may mark thousands")
            self._marks[mark] = line
        return float(plain)

    def _reader(self, lines: Iterator[str] | list[str]) -> Any:
        return csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True, strict=False)
