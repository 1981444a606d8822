import textwrap

import openpyxl
import pytest


@pytest.fixture
def save(tmp_path):
    """Write text, bytes, or a workbook given as {sheet: rows}, and return the path."""

    def save(content, name="data.csv"):
        path = tmp_path / name
        if isinstance(content, dict):
            book = openpyxl.Workbook()
            book.remove(book.active)
            for title, rows in content.items():
                sheet = book.create_sheet(title)
                for r, row in enumerate(rows, 1):
                    for c, cell in enumerate(row, 1):
                        value, style = cell if isinstance(cell, tuple) else (cell, None)
                        made = sheet.cell(r, c, value)
                        made.number_format = style or made.number_format
            book.save(path)
        elif isinstance(content, bytes):
            path.write_bytes(content)
        else:
            path.write_text(textwrap.dedent(content).lstrip("\n"), encoding="utf-8", newline="")
        return path

    return save


@pytest.fixture
def plain():
    """A panel as {series: {ISO date: value}}, without its blanks."""

    def plain(panel):
        return {
            name: {f"{day:%Y-%m-%d}": value for day, value in values.dropna().items()}
            for name, values in panel.items()
        }

    return plain
