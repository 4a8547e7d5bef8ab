"""The spec file, the command and the Python that give a result again."""

import json
import shlex
from collections.abc import Mapping, Sequence

SPEC_FORMAT = 1


def _given(options: Mapping[str, object]) -> dict[str, object]:
    return {name: value for name, value in options.items() if value is not None}


def spec(reading: Mapping[str, object], options: Mapping[str, object]) -> str:
    content = {"format": SPEC_FORMAT, **_given(options), **reading}
    lines = [
        f"  {json.dumps(key)}: {json.dumps(value, ensure_ascii=False)}"
        for key, value in content.items()
    ]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _paths(files: Sequence[str]) -> list[str]:
    return [f"./{name}" if name.startswith("-") else name for name in files]


def command(function: str, files: Sequence[str], second: Sequence[str] = ()) -> str:
    paths = _paths(files) + (["--second", *_paths(second)] if second else [])
    return shlex.join(["subfunnel", function, *paths, "--spec", "spec.json", "--json"])


def python(
    function: str,
    files: Sequence[str],
    reading: Mapping[str, object],
    options: Mapping[str, object],
) -> str:
    read = ", ".join([*map(repr, files), *(f"{name}={value!r}" for name, value in reading.items())])
    values = {name: repr(value) for name, value in _given(options).items()}
    if effect := options.get("effect"):  # options hold only the name of the user's function
        values["effect"] = str(effect) if str(effect).isidentifier() else "your_function"
    keywords = "".join(f"    {name}={value},\n" for name, value in values.items())
    call = f"subfunnel.{function}(\n    table,\n{keywords})"
    table = f"table = subfunnel.read_table({read})\n" if files else ""
    return f"import subfunnel\n\n{table}result = {call}\n"
