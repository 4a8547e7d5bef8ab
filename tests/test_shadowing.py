"""A user's own `engine` or `app` comes first on Python's path."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from engine import __version__

ROOT = Path(__file__).parents[1]


def python(folder, *arguments):
    env = {**os.environ, "PYTHONPATH": os.pathsep.join([str(folder), str(ROOT)])}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)


def own_module(folder, name):
    """Write a user's file that must not be run, and give the path that a message has to name."""
    path = folder / name
    path.parent.mkdir(exist_ok=True)
    path.write_text("print('The file was run.')")
    return folder / Path(name).parts[0]


@pytest.fixture
def command(tmp_path):
    """The script that pip writes for the entry point."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    module, function = project["scripts"]["subfunnel"].split(":")
    script = tmp_path / "bin" / "subfunnel"
    script.parent.mkdir()
    script.write_text(f"from {module} import {function}\nraise SystemExit({function}())")
    return script


@pytest.mark.parametrize("name", ["engine.py", "engine/__init__.py"])
def test_the_import_names_the_file(tmp_path, name):
    path = own_module(tmp_path, name)
    done = python(tmp_path, "-c", "import subfunnel")
    assert done.stderr.splitlines()[-1].startswith(f"ImportError: '{path}' hides subfunnel's own")
    assert "Rename it" in done.stderr
    assert not done.stdout


@pytest.mark.parametrize("name", ["engine.py", "engine/__init__.py", "app.py", "app/__init__.py"])
def test_the_command_names_the_file_in_one_line(tmp_path, command, name):
    path = own_module(tmp_path, name)
    for start in [[command], ["-m", "app"]] if name.startswith("engine") else [[command]]:
        done = python(tmp_path, *start, "--version")
        (line,) = done.stderr.splitlines()
        assert line.startswith(f"subfunnel: '{path}' hides subfunnel's own")
        assert (done.returncode, done.stdout) == (2, "")


def test_the_library_works_in_a_users_own_app(tmp_path):
    (tmp_path / "app.py").write_text("import subfunnel\nprint(subfunnel.__version__)")
    assert python(tmp_path, "app.py").stdout.strip() == __version__


def test_folders_that_are_no_packages_hide_nothing(tmp_path, command):
    for name in ("engine/notes.py", "app/notes.py"):
        own_module(tmp_path, name)
    assert python(tmp_path, command, "--version").stdout.strip() == __version__
