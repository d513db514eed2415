"""The same sheet in each kind of workbook. A merge is the first and last row and column, counted from 0."""

import openpyxl
import xlwt
from odf import opendocument, table, text


class PerCent(float):
    """A share that the sheet shows with a % sign."""


def xlsx(path, rows, merges=()):
    book = openpyxl.Workbook()
    for i, row in enumerate(rows, 1):
        for j, value in enumerate(row, 1):
            cell = book.active.cell(i, j, float(value) if isinstance(value, PerCent) else value)
            if isinstance(value, PerCent):
                cell.number_format = "0.0%"
    for top, bottom, left, right in merges:
        book.active.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    book.save(path)


def xls(path, rows, merges=()):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for i, row in enumerate(rows):
        for j, value in ((j, value) for j, value in enumerate(row) if value is not None):
            sheet.write(i, j, value, xlwt.easyxf(num_format_str="0.0%" if isinstance(value, PerCent) else "General"))
    for merge in merges:
        sheet.merge(*merge)
    book.save(str(path))


def ods(path, rows, merges=()):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="data")
    spans = {(top, left): (bottom - top + 1, right - left + 1) for top, bottom, left, right in merges}
    for i, row in enumerate(rows):
        sheet.addElement(line := table.TableRow())
        for j, value in enumerate(row):
            cell = _ods_cell(value)
            if (i, j) in spans:
                cell.setAttribute("numberrowsspanned", spans[i, j][0])
                cell.setAttribute("numbercolumnsspanned", spans[i, j][1])
            elif any(top <= i <= bottom and left <= j <= right for top, bottom, left, right in merges):
                cell = table.CoveredTableCell()
            line.addElement(cell)
    book.spreadsheet.addElement(sheet)
    book.save(str(path))


def _ods_cell(value):
    if value is None:
        return table.TableCell()
    if isinstance(value, str):
        cell = table.TableCell(valuetype="string")
    else:
        cell = table.TableCell(valuetype="percentage" if isinstance(value, PerCent) else "float", value=float(value))
    cell.addElement(text.P(text=str(value)))
    return cell


WRITERS = {"xlsx": xlsx, "xls": xls, "ods": ods}
