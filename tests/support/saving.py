"""The ways in which people save a table or a text."""

import csv
import io
import re

from openpyxl import Workbook


def workbook(rows, **other_sheets):
    """Cells that look like numbers become numbers, as in Excel."""
    book = Workbook()
    for name, sheet_rows in {"": rows, **other_sheets}.items():
        sheet = book.create_sheet(name) if name else book.active
        for row in sheet_rows:
            sheet.append([float(cell) if re.fullmatch(r"-?[\d.]+", str(cell)) else cell or None for cell in row])
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def delimited(rows, separator=",", **options):
    csv.writer(stream := io.StringIO(), delimiter=separator, **options).writerows(rows)
    return stream.getvalue()


def save_text(path, text, rng):
    path.write_bytes(
        text.replace("\n", rng.choice(["\n", "\r\n"])).encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))
    )
    return path


def save_table(path, header, rows, rng):
    """In some encoding, with some separator and letter case, perhaps below a title, or as a workbook."""
    top = [[rng.choice([str, str.upper, str.title])(cell) for cell in header]] if header else []
    rows = [*rng.choice([[], [["Our export"], []]]), *top, *rows]
    separator = rng.choice([",", ";", "\t", "xlsx"])
    if separator == "xlsx":
        path.with_suffix(".xlsx").write_bytes(workbook(rows))
        return path.with_suffix(".xlsx")
    if separator == ";":
        rows = [[re.sub(r"^(-?\d+)\.(\d+)$", r"\1,\2", str(cell)) for cell in row] for row in rows]
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    return save_text(path, delimited(rows, separator, quoting=quoting, lineterminator="\n"), rng)
