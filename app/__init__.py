"""The dashboard and the command line of subfunnel."""

import subfunnel  # noqa: F401 - it says so if a user's file hides `engine`
