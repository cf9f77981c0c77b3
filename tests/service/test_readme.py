"""The README's commands and its call give the answers that it shows."""

import json
import re
import shlex
import subprocess
import sys

import pytest

from tests.service.support import ROOT


def test_a_file_of_claims_comes_to_a_law_and_a_loss(tmp_path):
    commands, shown = re.findall(r"```\w+\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)[:2]
    python = shlex.quote(sys.executable)
    installed = f'python() {{ {python} "$@"; }}; claimsum() {{ python -m claimsum "$@"; }}\n'
    printed = subprocess.check_output(["sh", "-ec", installed + commands], cwd=tmp_path, text=True, timeout=120)
    for line in filter(None, shown.splitlines()):
        assert any(_rounded(each)[: len(line.split())] == _rounded(line) for each in printed.splitlines()), line
    assert re.search(r'"severity": .*', shown)[0] in commands


def _rounded(line):
    return re.sub(r"\d+\.\d+", lambda number: f"{float(number[0]):.4g}", line).split()


def test_the_first_example(service):
    text = (ROOT / "README.md").read_text()
    path, body = re.search(r"curl \S+:8000(\S+) -d '(.*?)'", text, re.DOTALL).groups()
    shown = json.loads(re.search(r"```json\n(.*?)```", text, re.DOTALL)[1])
    answer = service.post(path, content=body).json()
    [row], [shown_row] = answer.pop("results"), shown.pop("results")
    assert answer == shown
    assert row.pop("error_estimate").keys() == shown_row.pop("error_estimate").keys()
    assert row == pytest.approx(shown_row, rel=1e-6)
