"""Settings come from variables and flags, and a bad one is named."""

import os

import pytest

from claimsum.cli import main
from claimsum.settings import Settings


@pytest.fixture(autouse=True)
def environment(monkeypatch):
    monkeypatch.setattr(os, "environ", {})


def test_a_flag_overrides_a_variable(monkeypatch):
    served = []
    monkeypatch.setattr("claimsum.server.serve", served.append)
    os.environ.update(CLAIMSUM_PORT="wrong", CLAIMSUM_WORKERS="3", CLAIMSUM_LOG_LEVEL="DEBUG")
    main(["serve", "--port", "9"])
    assert served == [Settings(host="127.0.0.1", port=9, workers=3, log_level="debug")]


@pytest.mark.parametrize("origins", ["https://a.example/, http://b:1", '["https://a.example", "http://b:1"]'])
def test_workers_read_what_the_command_was_given(origins):
    settings = Settings(cors_origins=origins, root_path="pricing/", deadline_seconds=0.5)
    os.environ.update(settings.environment())
    assert Settings() == settings
    assert (settings.cors_origins, settings.root_path) == (("https://a.example", "http://b:1"), "/pricing")


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("PORT", "eighty", "integer"),
        ("DEADLINE_SECONDS", "nan", "finite"),
        ("LOG_LEVEL", "loud", "'debug'"),
        ("CORS_ORIGINS", "a.example", "https://"),
        ("ROOT_PATH", "/a b", "/pricing"),
    ],
)
def test_a_bad_variable(capsys, name, value, words):
    os.environ[f"CLAIMSUM_{name}"] = value
    assert main(["serve"]) == 2
    message = capsys.readouterr().err
    assert f"CLAIMSUM_{name} cannot be" in message
    assert words in message
