"""Workbooks: what their cells mean, which sheet is read, and files that would bring a parser down."""

import datetime
import io
import math
import zipfile

import pytest

from claimsum.tables import TableError, read_table
from tests.tables.writers import edited, ods, saved, xls, xlsx, xlsx_book

CLAIMS = [["Id", "Paid"], ["A", 10], ["B", 25]]


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_no_cell_is_taken_for_a_number_or_a_blank_that_it_is_not(write):
    odd = {"Error": "#DIV/0!", "Formula": "=1+1", "Date": datetime.date(2024, 1, 31), "Flag": True}
    rows = [[], [None, "Census"], [None, "Paid", *odd], [None, 0.1, 1, 1, 1, 1], [None, "1,200.50", *odd.values()]]
    table = read_table(write([*rows, [None, 0, 1, None, 1, 1]]))
    assert (table.read_as.format, table.read_as.sheet, table.read_as.header_row) == (write.__name__, "Data", 3)
    assert table["paid"].tolist() == [0.1, 1200.5, 0]
    assert [table.column(name).values[1] for name in ("Error", "Date", "Flag")] == ["#DIV/0!", "2024-01-31", "TRUE"]
    for name in odd:
        with pytest.raises(TableError, match=f'column "{name}", row 5: ".+" is not a number'):
            table.numbers(name, blank=math.inf)


def test_a_calculated_formula_has_its_value():
    book = edited(xlsx([*CLAIMS, ["C", "=1+1"], ["D", "=1-1"]]), b"1+1</f><v />", b"1+1</f><v>2</v>")
    placeholder = edited(book, b"1-1</f><v />", b"1-1</f><v>0</v>")
    assert read_table(edited(placeholder, b'fullCalcOnLoad="1"', b""))["paid"].tolist() == [10, 25, 2, 0]
    with pytest.raises(TableError, match=r"row 5: .*no saved value"):
        read_table(placeholder)["paid"]


def test_formats_and_merged_cells():
    book = xlsx_book(Data=[["Census"], ["Id", "Rate", "Limit"], ["A", 0.005, 100], ["B", 0.02]])
    book["Data"]["B3"].number_format = "0.0%"
    for cells in ("A1:C1", "C3:C4"):
        book["Data"].merge_cells(cells)
    table = read_table(saved(book))
    assert table["rate"].tolist() == [0.005, 0.02]
    with pytest.raises(TableError, match=r"row 4: .*merged"):
        table.numbers("limit", blank=math.inf)


def test_the_choice_of_a_sheet():
    book = xlsx_book(Old=[["Paid"], [1], [5]], Cover=[["Year", 2024]], Fire=CLAIMS, Hull=[["Paid"], [7], [9]])
    book["Old"].sheet_state, book.active = "hidden", 1
    body = saved(book)
    table = read_table(body)
    assert (table.read_as.sheet, table["paid"].tolist()) == ("Fire", [10, 25])
    assert ['"Hull" has numbers too' in warning.message for warning in table.warnings] == [True]
    assert [read_table(body, sheet=sheet)["paid"].tolist() for sheet in ("hull", 1)] == [[7, 9], [1, 5]]
    with pytest.raises(TableError, match=r'no sheet "Motor"\. The sheets are "Old", "Cover", "Fire", "Hull"'):
        read_table(body, sheet="Motor")


def with_cell_at(place):
    book = xlsx_book(Data=CLAIMS)
    book["Data"][place] = 1
    return saved(book)


def archive(name, megabytes):
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as zipped, zipped.open(name, "w") as part:
        for _ in range(megabytes):
            part.write(bytes(2**20))
    return output.getvalue()


def repeated():
    book = edited(ods(CLAIMS), b"<table:table-row>", b'<table:table-row table:number-rows-repeated="999999999">')
    return edited(book, b"<table:table-cell ", b'<table:table-cell table:number-columns-repeated="16000" ')


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: with_cell_at("XFD1048576"), "1,000 columns"),
        (lambda: with_cell_at("BZ1000000"), "1,000 columns"),  # The parser aborts for want of memory.
        (lambda: with_cell_at("XFD2"), "16,384 columns"),
        (repeated, "limit"),
        (lambda: archive("xl/workbook.xml", 257), "expands to more than"),
        (lambda: archive("claims.csv", 1), "zip archive"),
        (lambda: xlsx(CLAIMS)[:-100], "damaged"),
        (lambda: xls(CLAIMS)[:700], "damaged"),
        (lambda: xls(CLAIMS)[:512] + "EncryptedPackage".encode("utf-16-le"), "encrypted"),
        (lambda: xlsx([]), "empty"),
    ],
)
def test_a_refusal(make, words):
    with pytest.raises(TableError, match=words):
        read_table(make())
