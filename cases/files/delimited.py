"""CSV files, whatever their delimiter."""

import csv
import io
import re
from collections.abc import Iterable
from itertools import islice
from pathlib import Path

from cases import limits
from cases.errors import CaseError
from cases.files.disk import read_text
from cases.files.numbers import looks_numeric
from cases.files.sheet import Grid, trimmed

# A spreadsheet would run text that starts with one of these; the apostrophe is the escape itself.
_ACTIVE = ("=", "+", "-", "@", "\t", "\r", "\n", "'")
_SAMPLE_LINES = 200


def escape_csv_text(text: str) -> str:
    """Text that a spreadsheet shows, and never evaluates. Reading undoes it."""
    return "'" + text if text.startswith(_ACTIVE) or text.lstrip().startswith(_ACTIVE) else text


def _unescaped(text: str) -> str:
    return text[1:] if text.startswith("'") and text.startswith(_ACTIVE, 1) else text


def number_text(number: float) -> str:
    """The shortest text that reads back as this number, in our tables and in MATLAB."""
    return repr(float(number)).removesuffix(".0").replace("inf", "Inf").replace("nan", "NaN")


def csv_bytes(rows: Iterable[Iterable[object]]) -> bytes:
    """UTF-8 CSV with text escaped, numbers exact, and None blank."""
    buffer = io.StringIO()
    csv.writer(buffer).writerows(map(_written, row) for row in rows)
    text = buffer.getvalue()
    # Excel needs the byte-order mark to recognise UTF-8.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", "replace")


def _written(cell: object) -> str:
    if isinstance(cell, float):
        return number_text(cell)
    return "" if cell is None else escape_csv_text(cell) if isinstance(cell, str) else str(cell)


def read_csv(path: Path) -> Grid:
    text, guessed = read_text(path)
    if declared := re.match(r'"?sep=([^\w"\n])"?\n', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        delimiter = _find_delimiter(text)
    if delimiter != " " and text.count(delimiter) > limits.CELLS:
        raise CaseError(f"it is over the limit of {limits.CELLS:,} cells", str(path))
    grid = Grid(path.name, [], delimiter, guessed)
    number = 0
    try:
        for number, cells in enumerate(_records(text, delimiter), 1):
            grid.add(number, [_unescaped(trimmed(cell)) for cell in cells])
    except csv.Error as error:
        problem = f"{path.name}, row {number + 1}: {error}; look for a stray quotation mark"
        raise CaseError(problem) from None
    return grid


def _records(text: str, delimiter: str) -> Iterable[list[str]]:
    if delimiter == " ":
        return (line.split() for line in io.StringIO(text))
    # Strict reading catches an unclosed quote, but would trip on spaces after a closed one.
    text = re.sub(r'("[^"]*")(?: ++(?=[,;|\t\n]|\Z))?', r"\1", text)
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)


def _find_delimiter(text: str) -> str:
    """The first that splits most lines. Commas come late, since they may be decimal marks."""
    unquoted = re.sub(r'"[^"]*"', "q", text[:1_000_000])
    filled = (line.strip() for line in unquoted.split("\n") if line.strip(" \t,;"))
    lines = list(islice((line for line in filled if line[0] not in "#%"), _SAMPLE_LINES))
    # Titles and remarks may hold any punctuation, so go by the lines that hold numbers.
    lines = [line for line in lines if _holds_number(line)] or lines
    for delimiter in ";\t|":
        # In MATLAB's rows a semicolon only ends the line.
        splits = sum(delimiter in line.rstrip(";") for line in lines)
        if 2 * splits > len(lines):
            return delimiter
    if any("," in line for line in lines):
        return ","
    spaced = sum(len(line.split()) > 1 and not looks_numeric(line) for line in lines)
    return " " if 2 * spaced > len(lines) else ";" if ";" in unquoted else ","


def _holds_number(line: str) -> bool:
    cells = re.split(r"[;\t|,]", line[:1000])
    words = line[:1000].split()
    return any(looks_numeric(cell.strip()) for cell in cells) or (
        2 * sum(map(looks_numeric, words)) > len(words)
    )
