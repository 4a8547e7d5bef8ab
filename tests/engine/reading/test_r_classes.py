"""A small data frame that R's saveRDS wrote, with a column of each class that trials have."""

import base64

from engine.reading.files import parse_files

SAVED = """
H4sIAAAAAAAAA3VSO07DQBBd/xISxQgpF4joSY1ocIHSICpAorPW9oZYcuzg3XxEQw7AKai5A1yBO1AjKjoI4/FOEhuy
0nrXM292Pu/dtBljFrNNk1kOXJlzfTU4OgZbF36asD9gm7ANZrMWnPthNp7wUPlxqqS4q3ntgEuhbS7ay/OniCxSeXsM
1+ln9SwxFmLI5mmHd0gQeztXI+GBSCQkK6LMelQN7aR8LADMDrA8Xe4FTwQ9NxDj4g8LqYZiIh1Kxs6lWPS46gVxrka1
gFbK/RlPppivKM7Y0YITJlxSUbY2dkd8JlIfkyYi8uUEIHr4VZe2tmehyqVffKmXKJsG1Es5VO/tHSfzgGNqPr0+P25V
1FzV2rPPuKJ4FzUCU1uWAcYfIsQMiajM1uB0CXbkaAxBR1mu5dHWWYzlmkAk1nrZSATXRjKVKqwoHrNSbSY9VYO4MgSG
o5NQpErka27+F0xHg/EgbFWu2A0k8nBi519JWpC/gkWtL8pHbWq9qR1mTORZUixo5lKIdH2PFSnTHib8ll68J6PK5mld
d3k275POXWIMyvnewUA74or3hzmEFB39AsRmnm8OBAAA
"""


def test_labelled_vectors_dates_factors_and_latin_1():
    table = parse_files([("t.rds", base64.b64decode(SAVED))])
    assert table.astype(object).where(table.notna(), None).to_dict("list") == {
        "id": [1, 2, 3],
        "sex": ["Male", "Female", None],  # 9, which the file declares missing
        "seen": ["2020-02-29", None, "1959-12-31"],
        "site": ["b", None, "a"],
        "flag": ["True", None, "False"],
        "z": [-1, 0, 1],
        "town": ["Köln", None, "x"],
    }
    assert table.attrs["labels"] == {"sex": "Sex at birth"}
