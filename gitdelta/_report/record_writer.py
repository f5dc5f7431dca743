"""Records for programs: JSON, JSON Lines and CSV, written as they arrive."""

import csv
import json
from collections.abc import Mapping, Sequence
from typing import TextIO

from gitdelta._decide.record import FIELDS, Record
from gitdelta._report.words import decoded, printable

JSON_VERSION = 1
# A spreadsheet takes a cell that starts with one of these as a formula.
_FORMULA = ("=", "+", "-", "@")


class RecordWriter:
    """JSON keeps a byte that is not UTF-8 as the escape \\udcNN, as `os.fsdecode` does."""

    def __init__(self, format: str, out: TextIO, with_repository: bool = False) -> None:
        self._format, self._out = format, out
        self._fields = (*FIELDS, "repository") if with_repository else FIELDS
        self._csv = csv.writer(out)
        self.has_begun = self._has_records = False

    def _begin(self) -> None:
        """Put off until now so that a command that fails at once writes nothing."""
        if not self.has_begun and self._format == "csv":
            self._csv.writerow(self._fields)
        elif not self.has_begun and self._format == "json":
            self._out.write(f'{{"version": {JSON_VERSION}, "records": [')
        self.has_begun = True

    def write(self, records: Sequence[Record], repository: str = "") -> None:
        self._begin()
        rows = ((*record[: len(FIELDS)], repository)[: len(self._fields)] for record in records)
        if self._format == "csv":
            show = printable if self._out.isatty() else decoded
            self._csv.writerows(
                [_as_text(show(cell)) if isinstance(cell, str) else cell for cell in row]
                for row in rows
            )
            return
        lines = [json.dumps(dict(zip(self._fields, row, strict=True))) for row in rows]
        if lines and self._format == "jsonl":
            self._out.write("\n".join(lines) + "\n")
        elif lines:
            self._out.write(",\n"[not self._has_records :] + ",\n".join(lines))
            self._has_records = True

    def close(self, more: Mapping[str, object] | None = None) -> None:
        """`more` goes beside the records in JSON."""
        self._begin()
        if self._format == "json":
            rest = "".join(f", {json.dumps(k)}: {json.dumps(v)}" for k, v in (more or {}).items())
            self._out.write(f"\n]{rest}}}\n")


def _as_text(cell: str) -> str:
    is_formula = cell.lstrip().startswith(_FORMULA) or cell.startswith(("\t", "\r"))
    return f"'{cell}" if is_formula else cell
