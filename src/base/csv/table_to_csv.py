"""python table_to_csv.py FORMAT NAME SHEET MOST_ROWS COLUMN...

Turns the workbook, Stata file or Parquet file on standard input into tab-separated text on standard output. The
program carries this script, and table_formats.cpp runs it. The text goes into the hash by which --resume knows its
inputs, so its spelling must depend only on the table, and must stay the same in later releases.
"""

import csv
import datetime
import importlib.util
import io
import math
import numbers
import re
import shlex
import sys
import unicodedata
import zipfile
from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import chain, islice
from typing import Any, NoReturn

# With these exit statuses, the output is a message.
REFUSED = 2
LACKS_PACKAGE = 3
PACKAGES = {"workbook": ["openpyxl"], "stata": ["pandas"], "parquet": ["pandas", "pyarrow"]}


def stop(message: str, status: int = REFUSED) -> NoReturn:
    sys.stdout.buffer.write(message.encode(errors="replace"))
    sys.exit(status)


def spell_number(number: Any, in_percent: bool = False) -> str:
    """1.889 is spelt 1889e-3. With no decimal mark it has one reading, and says nothing of how text cells are meant."""
    if not math.isfinite(number):
        return str(float(number))
    # str gives the shortest digits that identify the number in its own type, so a float32's 0.003 stays 0.003.
    exact = Decimal(int(number)) if number == int(number) and abs(number) < 1e16 else Decimal(str(number))
    sign, digits, exponent = exact.as_tuple()
    power = int(exponent) + (2 if in_percent else 0)
    return "-" * sign + "".join(map(str, digits)) + (f"e{power}" if power else "") + "%" * in_percent


def spell(value: Any) -> str:
    if isinstance(value, datetime.date):
        return f"{value.year:04}-{value.month:02}-{value.day:02}"
    if isinstance(value, bytes):
        return value.decode()
    if str(value) in ("True", "False"):
        return str(value).lower()
    if isinstance(value, (numbers.Real, Decimal)):
        return spell_number(value)
    return " ".join(str(value).splitlines())  # Each row keeps to one line, so that messages count the rows.


def has_heading(sheet: Any, columns: Iterable[str]) -> bool:
    """This is laxer than the CSV reader's search for a header, so that no sheet that it could read is passed over."""

    def letters(text: object) -> str:
        return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", re.split(r"[(\[]", str(text))[0]))).casefold()

    known = set(map(letters, columns))
    return any(letters(cell) in known for row in islice(sheet.values, 50) for cell in row if cell is not None)


def choose_sheet(book: Any, name: str, wanted: str, columns: Iterable[str]) -> Any:
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Some programs state a sheet's size wrongly.
    filled = [sheet for sheet in book.worksheets if any(cell is not None for row in sheet.values for cell in row)]
    if not filled:
        stop("this workbook is empty. It needs a row of column names, then the data")
    if wanted:
        chosen = [sheet for sheet in filled if sheet.title.casefold() == wanted.casefold()]
    else:
        filled = [sheet for sheet in filled if sheet.sheet_state == "visible"] or filled
        chosen = filled = [sheet for sheet in filled if has_heading(sheet, columns)] or filled
    if len(chosen) != 1:
        problem = f"it has no sheet {wanted!r} with data" if wanted else "this workbook has several sheets"
        titles = ", ".join(repr(sheet.title) for sheet in filled)
        example = f"{name.rpartition('/')[2]}#{filled[0].title}"
        stop(f'{problem}. Say which of {titles} holds the table, as in "{example}"')
    return chosen[0]


def spell_cell(cell: Any, as_typed: Any) -> str:
    if cell.value is None:
        # A formula whose value is empty text has the type "str".
        if as_typed.data_type == "f" and cell.data_type != "str":
            stop(f"the formula in {as_typed.coordinate} has no saved value. Open the workbook, and save it again")
        return ""
    # A cell that shows 0.7% holds 0.007. Its sign keeps a heading with % from dividing it again.
    if cell.data_type == "n" and "%" in cell.number_format.replace('"%"', "").replace("\\%", ""):
        return spell_number(cell.value, in_percent=True)
    return spell(cell.value)


def read_workbook(content: bytes, name: str, wanted: str, columns: Iterable[str]) -> Iterator[list[str]]:
    """pandas would hide which cells are percentages and which are formulas, so openpyxl is used directly."""
    import openpyxl

    members = zipfile.ZipFile(io.BytesIO(content)).namelist()
    if "[Content_Types].xml" not in members:
        stop("this is a zip archive, and no .xlsx workbook. Unpack it, and name the table that is in it")
    if "xl/workbook.bin" in members:
        stop("this is an .xlsb workbook. Save it as .xlsx or CSV")
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    values = choose_sheet(book, name, wanted, columns)
    formulas = openpyxl.load_workbook(io.BytesIO(content), read_only=True)[values.title]
    formulas.reset_dimensions()
    for row, as_typed in zip(values.rows, formulas.rows, strict=True):
        yield [spell_cell(*cells) for cells in zip(row, as_typed, strict=True)]


def spell_column(column: Any) -> list[str]:
    # An empty cell would make a blank row in a table of one column, and blank rows are skipped.
    return ["NA" if is_missing else spell(value) for value, is_missing in zip(column.array, column.isna(), strict=True)]


def spell_stata_time(start: datetime.datetime, count: float) -> str:
    """pandas gives the first day of a week, month or year. The count that Stata stores shows which of these it was."""
    days = start.toordinal() - datetime.date(1960, 1, 1).toordinal()
    if days in (math.floor(count), count // 86_400_000):
        return spell(start)
    for letter, in_year in {"h": 2, "q": 4, "m": 12, "w": 52}.items():
        if count // in_year == start.year - 1960:
            return f"{start.year}{letter}{int(count % in_year) + 1}"
    return str(start.year)


def read_stata(content: bytes) -> Iterable[Iterable[str]]:
    """As in Stata's `export delimited`, a value that has a label gives the label."""
    import pandas as pd

    shown = pd.read_stata(io.BytesIO(content), order_categoricals=False)
    stored = pd.read_stata(io.BytesIO(content), convert_dates=False, convert_categoricals=False)
    columns = []
    for heading in stored:
        cells = spell_column(stored[heading])
        for row, (value, count) in enumerate(zip(shown[heading], stored[heading], strict=True)):
            if isinstance(value, str):
                cells[row] = spell(value) or "NA"
            elif isinstance(value, datetime.datetime) and not pd.isna(value):
                cells[row] = spell_stata_time(value, count)
        columns.append(cells)
    return chain([list(stored)], zip(*columns, strict=True))


def read_parquet(content: bytes, most_rows: int) -> Iterable[Iterable[str]]:
    import pandas as pd
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(content))
    if file.metadata.num_rows > most_rows:
        stop(f"it has more than {most_rows:,} rows, which is the limit. Split it")
    frame = file.read(use_threads=False).to_pandas(use_threads=False)
    columns = list(frame.items())
    # As in pandas's to_csv, an index comes first, and one with no name has no heading.
    if frame.index.names != [None] or not pd.api.types.is_integer_dtype(frame.index):
        levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
        columns = [(level.name or "", level) for level in levels if level.name not in frame] + columns
    cells = [spell_column(column) for _, column in columns]
    return chain([[spell(heading) for heading, _ in columns]], zip(*cells, strict=True))


def main(kind: str, name: str, sheet: str, most_rows: str, *columns: str) -> None:
    if lacking := [package for package in PACKAGES[kind] if importlib.util.find_spec(package) is None]:
        stop(f"Run `{shlex.join([sys.executable, '-m', 'pip', 'install', *lacking])}`", LACKS_PACKAGE)
    content = sys.stdin.buffer.read()
    text = io.StringIO()
    try:
        if kind == "workbook":
            csv.writer(text, "excel-tab").writerows(read_workbook(content, name, sheet, columns))
        else:
            # Quotes keep a row that starts with # from being skipped as a comment.
            rows = read_stata(content) if kind == "stata" else read_parquet(content, int(most_rows))
            csv.writer(text, "excel-tab", quoting=csv.QUOTE_ALL).writerows(rows)
    except Exception as error:  # Each library has many kinds of error for a damaged file.
        cause = " ".join(str(error).split())[:300]
        stop(f"{PACKAGES[kind][-1]} cannot read this file ({cause}). Copy it again, or save the table as CSV")
    sys.stdout.buffer.write(text.getvalue().encode())


if __name__ == "__main__":
    main(*sys.argv[1:])
