"""Visits and clusters, from the upload to a result, using only what the page says."""

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from tests.browser import actions


def export_of_a_cluster_trial():
    """As REDCap writes it: a row for each visit, and the baseline fields only in the first."""
    rng, n = np.random.default_rng(0), 240
    site = np.arange(n) % 24
    first = pd.DataFrame(
        {
            "record_id": np.arange(n) + 1,
            "redcap_event_name": "baseline_arm_1",
            "group": np.where(site < 12, "active", "placebo"),
            "batch": [f"B{number}" for number in site],
            "age": rng.integers(30, 80, n),
            "sex": rng.choice(["F", "M"], n),
            "score": rng.normal(40, 5, n).round(1),
        }
    )
    later = [
        first[["record_id"]]
        .assign(redcap_event_name=f"week_{week}_arm_1")
        .assign(score=(first["score"] - 3 * (site < 12) + rng.normal(0, 3, n)).round(1))[:stay]
        for week, stay in ((4, 228), (12, 192))
    ]
    return pd.concat([first, *later]).sort_index(kind="stable")


def test_visits_of_a_cluster_trial(page, server, tmp_path):
    table = export_of_a_cluster_trial()
    table.to_csv(tmp_path / "export.csv", index=False)
    page.goto(server.url)
    actions.upload(page, tmp_path / "export.csv")
    plan = page.locator("#plan")
    expect(page.locator("#visit")).to_have_value("redcap_event_name")
    actions.choose(page, "at", "week_12_arm_1")
    last = table[table["redcap_event_name"] == "week_12_arm_1"]
    mean = last["score"][(last["record_id"] - 1) % 24 < 12].mean()
    expect(plan).to_contain_text(f"active (treated): mean {mean:.2f} in the 96 of 120 patients")
    expect(plan).to_contain_text("Patients analysed240")
    expect(page.locator("#event")).to_be_hidden()

    expect(plan.locator(".doubt")).to_contain_text("24 clusters")
    actions.press(page, "'batch' was randomised", "#plan")
    expect(page.locator("#cluster")).to_have_value("batch")
    expect(plan.locator(".doubt")).to_have_count(0)
    actions.fill(page, draws=199)
    actions.run(page, good="Lower values")
    expect(page.locator("#headline")).to_contain_text("evidence that")

    page.get_by_role("link", name="Change the set-up").click()
    expect(page.locator("#at")).to_have_value("week_12_arm_1")
    expect(page.locator("#cluster")).to_have_value("batch")
    actions.fill(page, where="redcap_event_name=week_4_arm_1")
    expect(plan).to_contain_text("Patients analysed228")
    expect(page.locator("#at")).to_be_hidden()
