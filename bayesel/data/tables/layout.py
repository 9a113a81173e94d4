"""Where a table's header is, and which rows are its body."""

from collections import Counter
from typing import NamedTuple

from bayesel.data.tables.cells import is_missing, is_number, tidy
from bayesel.data.tables.splitting import BETWEEN, Record
from bayesel.errors import InputError, counted

_SAMPLE_ROWS = 100
# Of a wide table, the first columns say enough about its rows.
_SAMPLE_COLUMNS = 200


class Layout(NamedTuple):
    #: One for each column, empty where there is none. None if the table has no header.
    names: list[str] | None
    #: Rows of equally many cells.
    body: list[Record]


def find_layout(records: list[Record], source: str, *, needs_header: bool = True) -> Layout:
    """Skip a title and notes above the header, and refuse rows that do not fit under it."""
    if len(records) == 1 and not needs_header and any(map(is_number, records[0].cells)):
        return Layout(None, records)
    if len(records) < 2:
        raise InputError(f"{source} has no rows of data." if records else f"{source} is empty.")
    sample = _Sample(records[:_SAMPLE_ROWS])
    start, header = sample.find_header()
    width = sample.width if header is None else len(header)
    body = [_fitted(record, width, source) for record in records[start:] if not _is_comment(record, width)]
    if not body:
        raise InputError(f"{source} has no rows of data.")
    return Layout(None if header is None else [tidy(name) for name in header], body)


class _Sample:
    """The first rows. The later half of them shows what a row of data looks like."""

    def __init__(self, records: list[Record]) -> None:
        self.records = records
        later = records[len(records) // 2 :]
        self.width = Counter(record.width for record in later).most_common(1)[0][0]
        typical = [record for record in later if record.width == self.width]
        self.typical = [self._cells(record) for record in typical]
        columns = list(zip(*self.typical, strict=True))
        self.used = [j for j, column in enumerate(columns) if any(column)]
        self.numeric = [j for j in self.used if 2 * sum(map(is_number, columns[j])) > _present(columns[j])]
        # Row names are distinct, and no measurements. Above anything else, a short header has lost a name.
        measured = any(is_number(cell) and not cell.isdecimal() for cell in columns[0])
        self.has_row_names = len(set(columns[0])) == len(typical) and not measured
        self.ends_empty = not any(record.text.rpartition(BETWEEN)[2].strip() for record in typical)

    def find_header(self) -> tuple[int, list[str] | None]:
        """The position of the first row of data, and the cells of the header above it."""
        rows = [self._cells(record) for record in self.records]
        possible = [i for i, row in enumerate(rows) if self._is_full(row) or self._is_data(row)]
        if not possible:
            return 1, self.records[0].cells
        at = possible[0]
        for later in possible[1:]:
            # A title may happen to have as many cells as the table, or as R's short header.
            apart = self.records[at + 1].line > self.records[at].line + 1
            doubtful = apart or self.records[at].width != self.width or rows[at][0].startswith("#")
            if not (doubtful and self._is_names(rows[later]) and not self._is_data(rows[at])):
                break
            at = later
        if not self._is_data(rows[at]) or self._is_numbering(rows[at]):
            return at + 1, self._aligned(self.records[at])
        if at and 2 * _present(rows[at - 1]) > len(self.used):
            return at, self.records[at - 1].cells  # A header with a gap or of another length: the rows will say.
        return at, None

    def _aligned(self, record: Record) -> list[str]:
        """A header's cells over their columns."""
        cells = record.cells
        while len(cells) > self.width and not cells[-1]:
            cells.pop()
        if len(cells) == self.width - 1 and (self.ends_empty or self.has_row_names):
            return [*cells, ""] if self.ends_empty else ["", *cells]
        return cells

    def _cells(self, record: Record) -> list[str]:
        if record.width == self.width:
            return [cell.strip() for cell in record.text.split(BETWEEN, _SAMPLE_COLUMNS)[:_SAMPLE_COLUMNS]]
        return self._aligned(record)[:_SAMPLE_COLUMNS]

    def _fits(self, row: list[str]) -> bool:
        return len(row) == len(self.typical[0])

    def _is_full(self, row: list[str]) -> bool:
        return self._fits(row) and all(row[j] for j in self.used[1:])

    def _is_names(self, row: list[str]) -> bool:
        words = (row[j] and not (is_number(row[j]) or is_missing(row[j])) for j in self.numeric if j)
        return bool(self.numeric) and self._is_full(row) and all(words) and not self._is_data(row)

    def _is_data(self, row: list[str]) -> bool:
        cells = [row[j] for j in self.numeric] if self._fits(row) else []
        return 0 < sum(map(is_number, cells)) == _present(cells)

    def _is_numbering(self, row: list[str]) -> bool:
        """Whether a row of numbers names the columns, as sample IDs do: distinct whole numbers, unlike the rest."""

        def labels(cells: list[str]) -> bool:
            named = [cells[j] for j in self.numeric if j or cells[j]]
            return len(set(named)) == len(named) > 1 and all(map(str.isdecimal, named))

        return labels(row) and 2 * sum(map(labels, self.typical)) < len(self.typical)


def _present(cells: list[str] | tuple[str, ...]) -> int:
    return sum(not is_missing(cell) for cell in cells)


def _is_comment(record: Record, width: int) -> bool:
    return record.text.startswith("#") and record.width != width and not record.text[1:2].isalnum()


def _fitted(record: Record, width: int, source: str) -> Record:
    if record.width == width:
        return record
    cells = record.cells
    if len(cells) > width and not any(cells[width:]):
        return Record.of(record.line, cells[:width])
    remedy = "Complete or remove it." if len(cells) < width else "Put quotes around a cell that holds the separator."
    raise InputError(
        f"Line {record.line} of {source} (starting '{cells[0][:30]}') has {counted(len(cells), 'cell')}, "
        f"but the table has {counted(width, 'column')}. {remedy}"
    )
