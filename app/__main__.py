"""`python -m app` is the `subfunnel` command."""

from app.cli import run

if __name__ == "__main__":
    raise SystemExit(run())
