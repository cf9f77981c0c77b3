"""Files for /v1/table: sound ones in each format, with some bytes changed, dropped or repeated."""

import random

from tests.tables.writers import ods, xls, xlsx

_ROWS = [["Census"], [], ["Name", "Sum", "Rate"], ["Åsa", 1200.5, "0,5%"], ["Bo", 300, "1%"], ["Total", 1500.5]]
_TEXT = 'Census\n\nName;Sum;Rate\n"Åsa";1.200,50;0,5%\nBo;(300);1E-02\nCy;007;n/a\nTotal;907,5;\n* Net\n'
_PIECES = [b"", b'"', b",", b";", b"\t", b"\n", b"\r", b"\x00", b"\xff", b"1e999", b"-", b"2020", b"Total", b"sep="]
_QUERIES = [{}, {}, {}, {"decimal": "comma"}, {"decimal": "point"}, {"sheet": "1"}, {"encoding": "utf-16"}]


def damaged(seed, workbooks=True):
    """Bodies and their queries, without end."""
    draw = random.Random(seed)
    sound = [_TEXT.encode(), _TEXT.encode("utf-16"), _TEXT.replace(";", ",").encode("cp1252"), b"1,5\n2,25\n3,75\n"] * 2
    sound += [write(_ROWS) for write in (xlsx, xls, ods) if workbooks]
    while True:
        body = bytearray(draw.choice(sound))
        for _ in range(draw.randrange(6)):
            start = draw.randrange(len(body) + 1)
            body[start : start + draw.choice([0, 1, 1, 8, 40])] = draw.choice([*_PIECES, body[:start][-20:]])
        yield bytes(body), draw.choice(_QUERIES)
