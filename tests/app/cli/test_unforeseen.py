"""What nobody foresaw still reaches the user as one short message."""

import warnings

import pytest

from app.cli import analysing, main


def test_an_exception_is_one_line_unless_debugging(monkeypatch, capsys):
    monkeypatch.setattr(analysing, "inspect", lambda arguments: 1 / 0)
    assert main(["inspect", "trial.csv"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "failed unexpectedly (ZeroDivisionError: division by zero)" in line
    monkeypatch.setenv("SUBFUNNEL_DEBUG", "1")
    with pytest.raises(ZeroDivisionError):
        main(["inspect", "trial.csv"])


def test_the_warnings_of_libraries_are_one_line(monkeypatch, capsys):
    def noisy(arguments):
        warnings.warn("first\nproblem", stacklevel=1)
        warnings.warn("second problem", stacklevel=1)

    monkeypatch.setattr(analysing, "inspect", noisy)
    assert main(["inspect", "trial.csv"]) == 0
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("Warning: A library reported a problem (UserWarning: first problem)")
