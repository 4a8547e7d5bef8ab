"""One module knows what older versions stored, and their results open with what they have."""

import re
from pathlib import Path

import pytest

import engine
import subfunnel
from app.cli import terminal
from engine.analyses.older_formats import upgraded
from tests.support import ENDPOINTS, QUICK, small_trial

ROOT = Path(__file__).parents[3]
NAMES_A_VERSION = re.compile(r"\bversions? (up to |before )?\d+\.\d|\b0\.[12]\.\d\b", re.IGNORECASE)
# These are about the store's tables, a queue's messages, the cache's files and a page's address.
NOT_ABOUT_RESULTS = (
    "app/storage/schema.py",
    "app/jobs/",
    "app/features/screen/sections.py",
    "engine/version.py",
)
ADDED_TO_SCREENS = (
    *("doubts", "fingerprint", "measure", "heterogeneity", "other_scale", "risk_quarters"),
    *("detectable", "overall.conventional", "patients.flow", "patients.imputed"),
    *("patients.clusters", "patients.missing", "options.cluster", "options.baseline"),
    *("options.overrule", "options.display_names", "scores.level", "scores.data_order"),
)


def test_only_one_module_names_older_versions():
    paths = (path for top in ("app", "engine", "subfunnel") for path in (ROOT / top).rglob("*.py"))
    knowing = (path for path in paths if NAMES_A_VERSION.search(path.read_text("utf-8")))
    names = [path.relative_to(ROOT).as_posix() for path in knowing]
    assert [name for name in names if not name.startswith(NOT_ABOUT_RESULTS)] == [
        "engine/analyses/older_formats.py"
    ]


@pytest.fixture(scope="module")
def result():
    return engine.screen(small_trial(), **QUICK, **ENDPOINTS["binary"])


def test_a_record_of_this_version_needs_no_upgrade(result):
    assert upgraded(result.to_record()) == result.to_record()


@pytest.mark.parametrize("lacking", [*([key] for key in ADDED_TO_SCREENS), ADDED_TO_SCREENS])
def test_a_screen_that_lacks_newer_keys_shows_what_it_has(result, lacking):
    record = result.to_record()
    for path in lacking:
        block, _, key = path.rpartition(".")
        del (record[block] if block else record)[key]
    stored = engine.ScreenResult.from_record(record)
    assert stored.to_dict().keys() == result.to_dict().keys()
    assert stored.to_dict()["subgroups"] == result.to_dict()["subgroups"]
    assert result.subgroups["label"][0] in terminal.describe(stored)
    assert "<table>" in stored._repr_html_()
    assert len(subfunnel.plot(stored).data[-1].x) == len(result.subgroups)
