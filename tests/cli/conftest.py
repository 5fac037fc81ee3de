from types import SimpleNamespace

import pytest

from vitalradar.cli import main


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return call


@pytest.fixture
def refusal(cli):
    """The one line of a call that must end with status 2."""

    def call(*words):
        result = cli(*words)
        assert (result.status, result.err.count("\n")) == (2, 1), result.err
        return result.err

    return call
