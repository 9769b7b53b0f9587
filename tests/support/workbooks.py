import openpyxl


def save_workbook(path, sheets, edit=lambda sheet: None):
    """As openpyxl itself saves these rows, with numbers as numbers and formulas as formulas."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        edit(sheet)
    book.save(path)
    return path
