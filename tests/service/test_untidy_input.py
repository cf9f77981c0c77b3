"""JSON as people and their tools send it is read like clean JSON."""

import codecs
import json

import pytest

from tests.service.support import ask, collective

CLEAN = {
    "portfolio": collective(
        {"family": "mixed_poisson", "mean": 400, "mixing": "inverse_gaussian", "cv": 0.5, "zero_probability": 0.1}
    ),
    "method": "normal_power",
    "retentions": [4400],
    "loading": {"principle": "expected_value", "factor": 0.2},
}
TEXT = json.dumps(CLEAN)


def assert_read_as_clean(body):
    answer = ask("stop-loss", body)
    assert answer["results"][0]["loaded_premium"] > 0
    assert answer == ask("stop-loss", CLEAN)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_encodings(encoding):
    assert_read_as_clean(TEXT.encode(encoding))


def test_big_endian_mark_and_windows_line_ends():
    assert_read_as_clean(codecs.BOM_UTF16_BE + json.dumps(CLEAN, indent=1).replace("\n", "\r\n").encode("utf-16-be"))


@pytest.mark.parametrize(
    ("clean", "untidy"),
    [
        ('"normal_power"', '"Normal Power"'),
        ('"normal_power"', '{"Name": " normal-power "}'),
        ('"mixed_poisson"', '"MixedPoisson"'),
        ('"inverse_gaussian"', '"Inverse\u00a0Gaussian"'),
        ('"expected_value"', '"EXPECTED VALUE"'),
        ('"zero_probability"', '"Zero-Probability "'),
        ('"exponential"', '"\uff25xponential"'),
        ('"family"', '"Family"'),
        ('"mean": 400', '"mean": "400"'),
        ("[4400]", '[" 4.4e3 "]'),
        ('"mean": 10', '"mean": 10, "limit": null, "share": null, "shift": null'),
        ('"retentions"', '"retention_sds": null, "retentions"'),
    ],
)
def test_spellings(clean, untidy):
    assert clean in TEXT
    assert_read_as_clean(TEXT.replace(clean, untidy).encode())


@pytest.mark.parametrize("count", [400.0, "400", "400.0"])
def test_a_count_may_be_written_as_any_whole_number(count):
    answer = ask("cumulants", {"portfolio": collective({"family": "fixed", "count": count})})
    assert answer["mean"] == pytest.approx(4000)


def test_a_null_method_is_the_default():
    assert ask("distribution", {"portfolio": collective(), "method": None, "points": [40]})["method"] == "exact"
