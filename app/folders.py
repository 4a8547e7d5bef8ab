"""Where the application's files are."""

import os
from pathlib import Path

import platformdirs

from engine import InputError


def default_data_dir() -> Path:
    """SUBFUNNEL_DATA_DIR, or else the system's place for a user's application data."""
    given = os.environ.get("SUBFUNNEL_DATA_DIR")
    return Path(given) if given else platformdirs.user_data_path("subfunnel", appauthor=False)


def private_folder(path: Path) -> Path:
    """Create the folder, if need be, for its owner alone: it will hold patient data."""
    try:
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"The folder '{path}' cannot be created: {error.strerror}. Choose another --data-dir."
        ) from None
    return path


def assets_dir() -> Path:
    """The folder of styles and scripts: in the installed package, or beside it in a checkout."""
    package = Path(__file__).parent
    return package / "assets" if (package / "assets").is_dir() else package.parent / "assets"
