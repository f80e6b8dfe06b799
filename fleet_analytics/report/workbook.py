"""The report as an Excel workbook: real dates in the fleet's zone, and real numbers."""

import io
import re
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import Cell, WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from fleet_analytics.assessment.model import Assessment
from fleet_analytics.assessment.words import local
from fleet_analytics.report.sheets import sheets_of
from fleet_analytics.spreadsheet import safe_text

MAX_WIDTH = 70  # characters
NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
WRAPPED = Alignment(wrap_text=True, vertical="top")
STATE_FILLS = {
    state: PatternFill("solid", fgColor=colour)
    for state, colour in {"alarm": "F4B6B1", "warning": "FCDF9F", "ok": "D9EFE3"}.items()
}


def render_workbook(fleet: Assessment) -> bytes:
    book = Workbook(write_only=True)
    book.properties.creator = "fleet-analytics"
    for title, rows in sheets_of(fleet).items():
        _fill(book.create_sheet(title), rows or [{title: "None in this period"}], fleet.timezone)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def _fill(sheet: Any, rows: list[Mapping[str, Any]], zone: str) -> None:
    headings = list(rows[0])
    for column, heading in enumerate(headings, start=1):
        width = _width(heading, (row[heading] for row in rows))
        sheet.column_dimensions[get_column_letter(column)].width = width
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(headings))}{len(rows) + 1}"
    sheet.page_setup.orientation = "landscape"
    sheet.append([_heading(sheet, heading) for heading in headings])
    for row in rows:
        sheet.append([_cell(sheet, value, zone) for value in row.values()])


def _width(heading: str, values: Iterable[Any]) -> int:
    lengths = (len(v) if isinstance(v, str) else 16 * isinstance(v, pd.Timestamp) for v in values)
    return min(max(len(heading) // 2 + 6, 10, *lengths) + 2, MAX_WIDTH)


def _heading(sheet: Any, text: str) -> Cell:
    cell = _text(sheet, text)
    cell.font = Font(bold=True, color="FFFFFF")
    cell.fill = PatternFill("solid", fgColor="0D2F45")
    cell.alignment = WRAPPED
    return cell


def _text(sheet: Any, text: str) -> Cell:
    cell = WriteOnlyCell(sheet, NOT_XML.sub("\ufffd", text))
    cell.data_type = "s"  # openpyxl would take =1+1 for a formula, and #N/A for an error
    if safe_text(text) != text:
        cell.quotePrefix = True  # and so would Excel, once the cell is edited
    return cell


def _cell(sheet: Any, value: Any, zone: str) -> Any:
    if isinstance(value, str):
        cell = _text(sheet, value)
        if len(value) > MAX_WIDTH:
            cell.alignment = WRAPPED
        elif value in STATE_FILLS:
            cell.fill = STATE_FILLS[value]
    elif isinstance(value, pd.Timestamp):
        cell = WriteOnlyCell(sheet, local(value.floor("s"), zone).tz_localize(None).to_pydatetime())
        cell.number_format = "yyyy-mm-dd hh:mm"
    elif isinstance(value, float) and not pd.isna(value):
        cell = WriteOnlyCell(sheet, value)
        cell.number_format = "#,##0.0" if abs(value) >= 1 or not value else "0.000"
    else:
        return None if pd.isna(value) else value
    return cell
