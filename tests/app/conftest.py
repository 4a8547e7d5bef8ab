import pytest

from app.cli import main


@pytest.fixture
def command(capsys, monkeypatch, tmp_path, table):
    """Run `subfunnel` in a folder that holds trial.csv; gives the status and both outputs."""
    monkeypatch.chdir(tmp_path)
    table.to_csv("trial.csv", index=False)

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run
