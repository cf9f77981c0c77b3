"""A likely slip of units is answered as it stands, with a warning that says what to send."""

import pytest

from tests.service.support import ask, collective

BOOK = {"portfolio": collective({"family": "poisson", "mean": 400}, {"family": "exponential", "mean": 1e5})}
SOUND = {"insolvency_probability": 0.005, "loading": 0.1, "capital": 2e6}
ROUTES = {
    "capital": (BOOK, "insolvency_probability", "loading"),
    "loading": (BOOK, "insolvency_probability", "capital"),
    "insolvency-probability": (BOOK, "capital", "loading"),
    "retention": (BOOK, *SOUND),
    "formula": ({"risk_premium": 4e7, "k": 0.5}, "loading", "capital", "insolvency_probability"),
}
SLIPS = [
    ("insolvency_probability", 0.995, "Send 0.005 if"),
    ("insolvency_probability", 0.5, "0.005 for 0.5%"),
    ("loading", 10, "Send 0.1 for 10%"),
    ("loading", 1.05, "or 0.05 to charge"),
    ("capital", 2, "millions"),
    ("capital", 2000, "thousands"),
]


def unusual(route, request):
    return [warning["message"] for warning in ask(route, request)["warnings"] if warning["code"] == "unusual_input"]


def solvency(route, **change):
    fixed, *names = ROUTES[route]
    request = fixed | {name: SOUND[name] for name in names} | change
    if route == "formula" and "insolvency_probability" in change:  # No retention follows from such a probability.
        request |= {"capital": None, "retention": 1e5}
    return unusual(f"solvency/{route}", request)


@pytest.mark.parametrize(
    ("route", "name", "value", "words"),
    [(route, *slip) for route in ROUTES for slip in SLIPS if slip[0] in ROUTES[route]],
)
def test_a_slip_is_warned_of_once(route, name, value, words):
    [message] = solvency(route, **{name: value})
    assert message.startswith(name)
    assert words in message


@pytest.mark.parametrize("route", ROUTES)
def test_sound_input_is_not(route):
    assert solvency(route) == []


def test_nor_is_no_capital_or_the_small_one_that_a_huge_book_needs():
    assert solvency("loading", capital=0) == []
    assert solvency("loading", portfolio=collective({"family": "poisson", "mean": 1e9}), capital=1e6) == []


@pytest.mark.parametrize(
    ("principle", "factor", "count"),
    [("expected_value", 20, 1), ("standard_deviation", 20, 1), ("expected_value", 2, 0), ("variance", 20, 0)],
)
def test_a_stop_loss_factor_in_percent(principle, factor, count):
    request = BOOK | {"retentions": [44e6], "loading": {"principle": principle, "factor": factor}}
    assert len(unusual("stop-loss", request)) == count
