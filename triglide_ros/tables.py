"""Reads tables of numbers as spreadsheets and people save them."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from typing import Any

from triglide_ros.errors import InputError
from triglide_ros.files import DECIMAL

_DELIMITERS = ",;\t| "
HEADER_LINES = 50
_COMMENT = re.compile(r"#(?!N/A$|[A-Z/0]+[!?]$)")  # but not a spreadsheet's #DIV/0! or #NAME?
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_THOUSANDS = re.compile(r"[1-9][0-9]?[.,][0-9]{3}")
_TOO_WIDE = re.compile("#{3,}")


def column_name(heading: str) -> str:
    """Return a heading in lower case: `X (mm)` as `x_mm`, and `Speed [mm/s]` as `speed_mm_s`."""
    return "_".join(re.findall(r"[^\W_]+", heading.lower()))


class Table:
    """The rows below the line whose column names `is_header` accepts."""

    def __init__(self, text: str, is_header: Callable[[list[str]], bool], wanted: str) -> None:
        self._lines = io.StringIO(text)
        self._marks: dict[str, int] = {}  # each decimal mark that was met, with its first line
        self.header_line, self._delimiter, body = 0, ",", 0
        # A title may name the columns too, so the header is the last such line above the numbers.
        for number in range(1, HEADER_LINES + 1):
            line = self._lines.readline()[:10_000].strip(" \n")
            if self.header_line and self._holds_numbers(line):
                break
            if self.header_line and line.startswith("#"):
                continue
            for delimiter in _DELIMITERS:
                cells: list[str] = next(_reader([line.removeprefix("# ")], delimiter), [])
                if is_header(names := [column_name(cell) for cell in cells]):
                    self.names, self.header_line, self._delimiter = names, number, delimiter
                    body = self._lines.tell()
                    break
        if not self.header_line:
            raise InputError(f"there is no header line with {wanted}")
        self._lines.seek(body)

    def rows(self, *, labelled: bool = False) -> Iterator[tuple[int, list[str]]]:
        """Yield each row's line number and one cell per column. Empty rows and `#` rows go.

        In a table that is `labelled` in its first column, a `#` there may be part of the label.
        """
        width = len(self.names)
        reader = _reader((line.lstrip(" ") for line in self._lines), self._delimiter)
        used = max(index for index, name in enumerate(self.names) if name) + 1
        line = self.header_line
        try:
            for cells in reader:
                first, line = line + 1, self.header_line + reader.line_num
                if line > first and self._hides_rows(cells):
                    raise InputError(f"line {first}: a quote is not closed, and hides rows below")
                cells = [cell.strip() for cell in cells]
                if not any(cells):
                    continue
                if _COMMENT.match(cells[0]):
                    # A spreadsheet shows ### for a number that is too wide for its column.
                    if (labelled or _TOO_WIDE.fullmatch(cells[0])) and _count_numbers(cells) > 1:
                        raise InputError(
                            f"line {line}: {cells[0][:40]!r} may be a value or begin a comment;"
                            " remove the # or the row"
                        )
                    continue
                if any(cells[used:]):
                    hint = "; are there decimal commas?" if self._delimiter == "," else ""
                    raise InputError(f"line {line}: it has more cells than the header{hint}")
                yield line, cells + [""] * (width - len(cells))
        except csv.Error as error:
            raise InputError(f"line {self.header_line + reader.line_num}: {error}") from None

    def number(self, cell: str, line: int, name: str, *, large: bool = False) -> float:
        """Return a cell's number, with either decimal mark, as long as the file keeps to one.

        `large` is for a unit in which thousands are usual.
        """
        mark = "," if "," in cell else "."
        plain = cell.replace(",", ".")
        if not DECIMAL.fullmatch(plain):
            problem = f"is {cell[:40]!r}, not a number" if cell else "is empty"
            raise InputError(f"line {line}: {name} {problem}")
        if large and _THOUSANDS.fullmatch(cell) and (mark, self._delimiter) != (".", ","):
            raise InputError(f"line {line}: the {mark!r} in {name}, {cell!r}, may mark thousands")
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

    def _holds_numbers(self, line: str) -> bool:
        return _count_numbers(line.split(self._delimiter)) > 1

    def _hides_rows(self, cells: list[str]) -> bool:
        return any(self._holds_numbers(line) for cell in cells for line in cell.split("\n")[1:])


def _count_numbers(cells: list[str]) -> int:
    return sum(bool(DECIMAL.fullmatch(cell.strip(' "').replace(",", "."))) for cell in cells)


def _reader(lines: Iterator[str] | list[str], delimiter: str) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=False)
