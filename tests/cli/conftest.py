import sys

import pytest

from backhaul.cli import main


@pytest.fixture
def backhaul(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["backhaul", *line.split()])
        main()
        return capsys.readouterr()

    return run
