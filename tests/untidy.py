"""Files as people save them, and as they get damaged."""

import openpyxl


def workbook(path, *sheets):
    book = openpyxl.Workbook()
    for k, rows in enumerate(sheets):
        sheet = book.create_sheet() if k else book.active
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def mutated(text, chance):
    pieces = [*"\"',;\t #.=[]{}-\n\0\\", "1e999", "nan", "NA", "norm", "\u00e9", "9" * 500, "true"]
    data = text.encode()
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(len(data) + 1)
        new = chance.choice([chance.choice(pieces).encode(), chance.randbytes(1), b""])
        data = data[:at] + new + data[at + chance.choice([0, 0, 1, 4]) :]
    return data
