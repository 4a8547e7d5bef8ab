"""The addresses of the pages and downloads."""

START = "/"
UPLOAD = "/upload"


def trial(trial_id: str) -> str:
    return f"/trial/{trial_id}"


def analysis(analysis_id: str) -> str:
    return f"/analysis/{analysis_id}"


def setup(analysis_id: str) -> str:
    """The set-up page, filled in with an analysis's options."""
    return f"{analysis(analysis_id)}/setup"


def subgroups_csv(analysis_id: str) -> str:
    return f"{analysis(analysis_id)}/subgroups.csv"
