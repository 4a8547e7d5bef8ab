"""Start the `subfunnel` command, and notice when a user's file hides one of our packages.

subfunnel installs the packages `engine` and `app`. Both names are common, and Python imports
whichever comes first on its path.
"""

import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path


def run() -> int:
    """The installed command. It starts here, since nothing in a hidden `app` could report that."""
    require_own("app")
    return int(import_module("app.cli").run())


def require_own(package: str) -> None:
    """Refuse to go on if importing `package` would load someone else's code, which is not run."""
    try:
        spec = find_spec(package)
    except ValueError:  # a module that was made in memory, and so has no file to name
        return
    if spec is None:
        return
    found = next(iter(spec.submodule_search_locations or []), spec.origin)
    if not found or Path(found).resolve() == (Path(__file__).parents[1] / package).resolve():
        return
    message = (
        f"'{found}' hides subfunnel's own package '{package}', because Python finds it first. "
        "Rename it, or keep its folder off Python's path (the script's folder, the working folder "
        "and PYTHONPATH), and start Python again."
    )
    # The command imports the package `subfunnel` before any of its code could catch an error.
    if Path(sys.argv[0]).stem == "subfunnel" or sys.orig_argv[1:3] == ["-m", "app"]:
        print(f"subfunnel: {message}", file=sys.stderr)
        raise SystemExit(2)
    raise ImportError(message, name=package, path=found)
