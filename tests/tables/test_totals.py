"""Totals and notes are left out with a warning, and claims are kept."""

import pytest

from claimsum.tables import read_table

CLAIMS = "A,120.5\nB,300\nC,45\n"
PAID = [120.5, 300, 45]


def outcome(text):
    table = read_table(text.encode())
    return table["paid"].tolist(), [warning.code for warning in table.warnings]


@pytest.mark.parametrize(
    "rows",
    [
        *(CLAIMS + foot for foot in ("Total,465.5", "TOTAL:,999", ",465.5", "\nSumme,465.5", "Total claims,465.50")),
        *(top + CLAIMS for top in ("Total,465.5\n", ",465.5\n")),
        CLAIMS + ",466",
        CLAIMS + "Total,465.5\nAverage,155.17\nCount,3",
        CLAIMS + "Average,155.17",
        CLAIMS + "Total,465.5\nUnaudited",
        CLAIMS + "\nUnaudited\nNet of tax",
        CLAIMS + "Source: ledger, 2024",
        CLAIMS + "* net of recoveries",
        "A,120.5\nB,300\nSubtotal,420.5\nC,45\nSubtotal,45\nGrand total,465.5",
        "A,120.5\nB,300\nFire Total,420.5\nC,45\nHull Total,45\nTotal,465.5",
        "Fire\nA,120.5\nB,300\nTotal,420.5\n\nHull\nC,45\nTotal,45\n",
        "A,120.5\nB,300\n,420.5\nC,45\n,45\n,465.5",
        "Total,465.5\nTotal fire,420.5\nA,120.5\nB,300\nTotal hull,45\nC,45",
    ],
)
def test_what_is_no_claim_is_left_out(rows):
    assert outcome("Id,Paid\n" + rows) == (PAID, ["rows_left_out"])


@pytest.mark.parametrize(
    ("text", "paid"),
    [
        ("Paid\n120.5\n300\n45\n465.5", PAID),
        ("Paid\n120.5\n300\n45\n\nTotal\n465.5", PAID),
        ("Paid\n10\n20\n30\n5\n7\n12\n42", [10, 20, 5, 7]),
        ("No,Year,Paid,q\n1,2020,10,0.1\n2,2021,20,0.2\n,,30,0.15", [10, 20]),
        ("No,Paid\n1,10\n2,20\nTotal,30", [10, 20]),
        ("No,Paid\n1,10\nTotal,10", [10]),
        ("Line,Id,Paid\nFire,A,10\nFire,B,20\nFire,Total,30\nHull,C,5\nHull,Total,5", [10, 20, 5]),
    ],
)
def test_totals_in_other_layouts(text, paid):
    assert outcome(text) == (paid, ["rows_left_out"])


@pytest.mark.parametrize(
    ("text", "paid", "codes"),
    [
        ("Paid\n1\n2\n3", [1, 2, 3], ["unusual_input"]),
        ("Id,Paid\nA,100\nB,200\nC,300", [100, 200, 300], ["unusual_input"]),
        ("Id,Paid\nA,1\nB,2\nC,3\nD,9", [1, 2, 3, 9], []),
        ("No,Paid\n1,50\n2,70\n3,40", [50, 70, 40], []),
        ("Id,Paid\nA,50\nTotal Ltd,70\nC,40", [50, 70, 40], []),
        ("Id,Paid\nA,50\nTotal Ltd,50\nC,40", [50, 50, 40], []),
        ("Id,Paid\nA,50\nB,70\nTotal Ltd,40", [50, 70, 40], []),
        ("Id,Paid\nA,50\nB,70\nTotal Ltd,120", [50, 70, 120], ["unusual_input"]),
        ("Id,Paid\nA,50\nB,70\nTotal Care,400", [50, 70, 400], ["unusual_input"]),
        ("Paid\n1\n1\n2\n0\n1\n2\n3", [1, 1, 2, 0, 1, 2, 3], ["unusual_input"] * 2),
        ("Id,Paid\nA,50\nB,70\nMax,70", [50, 70, 70], []),
        ("Id,Kind,Paid\nA,Total,50\nB,Total,50\nC,Partial,7\nD,Total,90", [50, 50, 7, 90], []),
        ("Id,Kind,Paid\nA,Partial,50\nB,Total,80\nC,Total,130\nD,Partial,7\nE,Total,9", [50, 80, 130, 7, 9], []),
        ("Id,Paid\nA,50\n,70\nC,40", [50, 70, 40], []),
    ],
)
def test_a_claim_is_kept(text, paid, codes):
    assert outcome(text) == (paid, codes)


def test_the_warning_names_the_row():
    [warning] = read_table(f"Claims\n\nId,Paid\n{CLAIMS}Total,465.5".encode()).warnings
    assert warning.message == 'Left out row 7, a total: "Total | 465.5".'
