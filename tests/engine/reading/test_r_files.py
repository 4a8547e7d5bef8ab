"""Files that R itself writes, and the short cut through their text."""

import shutil
import subprocess

import pandas as pd
import pytest
from rdata.parser import parse_data

from engine.core.errors import InputError
from engine.core.progress import no_tick
from engine.reading.files import read_table
from engine.reading.r_parser import parse
from tests.support import unavailable

SCRIPT = """
words <- c("a", NA, "", "NA", "K\\u00f6ln", "a")
d <- data.frame(id = 1:6, words, number = as.character(c(1:5, NA)))
d$grade <- factor(c("high", "low", "mid", "low", NA, "mid"), c("low", "none", "mid", "high"))
d$grade <- as.ordered(d$grade)
d$cycle <- factor(c(10, 2, 1, 11, 2, 1))
d$stay <- as.difftime(1:6, units = "weeks")
d$seen <- as.Date("2020-02-28") + c(0:4, 1e9)
d$at <- as.POSIXct("2020-02-28 10:00:00", tz = "UTC") + 0:5
d$month <- structure(2020 + 0:5 / 12, class = "yearmon")
d$period <- structure(rep(5, 6), year = 0, month = 0, day = 1:6, hour = 0, minute = 2)
class(d$period) <- "Period"
saveRDS(d, "frame.rds")
saveRDS(d, "ascii.rds", ascii = TRUE)
mixed <- list(words, list(), character(), 1:3, list("x", c(k = "y")), NULL, quote(f(x)))
save(words, mixed, file = "plain.rda", compress = FALSE)
saveRDS(list(one = d[1:2, ], n = 3, more = list(two = d[1:3, ], d[1:4, ])), "list.rds")
study <- list(visits = d[1:2, ])
save(d, study, file = "both.rda")
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    if not shutil.which("Rscript"):
        unavailable("Rscript is not installed")
    folder = tmp_path_factory.mktemp("r")
    (folder / "write.R").write_text(SCRIPT)
    subprocess.run(["Rscript", "write.R"], cwd=folder, check=True)
    return folder


@pytest.mark.filterwarnings("ignore:Unknown file type")
def test_the_short_cut_gives_what_the_library_gives(folder):
    content = (folder / "plain.rda").read_bytes()
    assert parse(content, no_tick) == parse_data(content).object
    pd.testing.assert_frame_equal(*(read_table(folder / f"{n}.rds") for n in ("frame", "ascii")))


def test_factors_dates_and_durations(folder):
    table = read_table(folder / "frame.rds")
    assert table.attrs["orders"] == {
        "grade": ["low", "mid", "high"],
        "cycle": ["1", "2", "10", "11"],
    }
    assert table["words"].astype("str").fillna("-").tolist() == ["a", "-", "-", "NA", "Köln", "a"]
    assert table["number"].fillna(0).tolist() == [1, 2, 3, 4, 5, 0]
    assert table.iloc[1, -5:].tolist() == [
        2,
        "2020-02-29",
        "2020-02-28 10:00:01",
        "2020-02-01",
        2 * 86400 + 125,
    ]
    assert "'stay: weeks', 'period: seconds'" in " ".join(table.attrs["notes"])
    assert "'seen' has 1 impossible date" in table.attrs["warnings"][0]


def test_data_frames_in_lists(folder):
    with pytest.raises(InputError, match="Set `sheet`") as error:
        read_table(folder / "list.rds")
    choices = [remedy.reading for remedy in error.value.remedies]
    rows = {one["sheet"]: len(read_table(folder / "list.rds", **one)) for one in choices}
    assert rows == {"one": 2, "more$two": 3, "more$2": 4}
    assert len(read_table(folder / "both.rda")) == 6
    assert len(read_table(folder / "both.rda", sheet="study$visits")) == 2
