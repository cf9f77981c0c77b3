"""Plain UTF-8 goes through a quicker parser, and long lists through a quicker walk. Neither may change what is read."""

import json
import math
import re
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from claimsum.operations import Refusal
from claimsum.operations.reading import parse, tidying
from claimsum.operations.reading.numbers import read_number, read_numbers
from tests.service.support import ask, collective, faults

ATOMS = st.floats().map(json.dumps) | st.sampled_from(
    ["0", "-0", "-0.0", "1E400", "9" * 30, "9" * 5000, "true", "null", '"a:b"', '"\\ud800"', "01", "1.", "+1", '"\t"']
)
KEYS = st.sampled_from(['"a"', '"\\u0061"', '"b"', '":"'])
TEXTS = st.recursive(
    ATOMS,
    lambda inner: (
        st.lists(inner, max_size=3).map(lambda items: f"[{','.join(items)}]")
        | st.lists(st.tuples(KEYS, inner).map(":".join), max_size=3).map(lambda pairs: f"{{{','.join(pairs)}}}")
    ),
    max_leaves=8,
)
POLICY = {"probability": 0.1, "severity": {"family": "fixed", "amount": 5}}


def outcome(body):
    try:
        return repr(parse(body))
    except Refusal as refusal:
        return refusal.problem


@settings(max_examples=300, deadline=None, derandomize=True)
@given(TEXTS)
def test_utf_8_is_read_as_utf_16_is(text):
    assert outcome(text.encode()) == outcome(text.encode("utf-16"))


@pytest.mark.parametrize(
    "text",
    ['[1,{"a":1,"a":2}]', '{"a":[{"b":1},{"b":1,"b":2}]}', json.dumps(dict.fromkeys(range(65))), "[" * 300 + "]" * 300],
    ids=["repeated among numbers", "repeated in a later item", "many keys", "deep"],
)
def test_however_odd_it_is(text):
    assert outcome(text.encode()) == outcome(text.encode("utf-16"))


@settings(max_examples=200, deadline=None, derandomize=True)
@given(st.floats(1e-30, 1e30))
def test_decimals_beside_a_tie_are_rounded_correctly(low):
    high = math.nextafter(low, math.inf)
    tie = int((Fraction(low) + Fraction(high)) / 2 * 10**200)
    assert parse(f"[{tie - 1}e-200, {tie + 1}e-200]".encode()) == [low, high]


@settings(max_examples=200, deadline=None, derandomize=True)
@given(st.lists(st.text("019. _e-", max_size=4) | st.sampled_from(["1.5", "9" * 309, 2]), max_size=3))
def test_a_column_of_text_is_read_as_its_cells_are(cells):
    try:
        expected = list(map(read_number, cells))
    except ValueError as error:
        with pytest.raises(ValueError, match=re.escape(str(error))):
            read_numbers(cells)
    else:
        assert read_numbers(cells) == expected


@pytest.mark.parametrize("place", [0, 499, 500, 4999])
def test_a_bad_policy_is_found_without_walking_the_whole_book(place, monkeypatch):
    read = []
    monkeypatch.setattr(tidying, "read_number", lambda value: read.append(value) or value)
    policies = [POLICY] * 5000
    policies[place] = POLICY | {"probability": 2}
    found = faults("cumulants", {"portfolio": {"model": "individual", "policies": policies}})
    assert list(found) == [f"/portfolio/policies/{place}/probability"]
    assert 0 < len(read) <= 1000


def test_untidy_items_among_sound_ones_keep_their_places():
    policies = [POLICY] * 1200 + [{"Probability": "0.5", "severity": {"family": "Fixed", "amount": "100"}}]
    assert ask("cumulants", {"portfolio": {"model": "individual", "policies": policies}})["mean"] == pytest.approx(650)
    table = {"family": "discrete", "amounts": [1] * 1200 + ["7"], "probabilities": ["0"] + [0] * 1199 + [1]}
    assert ask("cumulants", {"portfolio": collective(severity=table)})["mean"] == pytest.approx(28)
