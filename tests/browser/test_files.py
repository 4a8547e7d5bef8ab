"""The files that trial teams have, in the browser."""

import os
import re
from contextlib import closing

import pyreadstat
from playwright.sync_api import expect

from benchmarks.serving import Server
from tests.browser import actions
from tests.support import public_file, small_trial


def test_adsl_with_adtte_gives_the_counts_and_restricted_means_of_r(page, server):
    page.goto(server.url)
    actions.upload(page, public_file("trials/cdisc_pilot/adsl.xpt"))
    expect(page.locator("#files")).to_contain_text("254 rows and 48 columns")
    actions.upload(page, public_file("trials/cdisc_pilot/adtte.xpt"))
    expect(page.locator("#notes")).to_contain_text("joined on 'USUBJID'")
    expect(page.locator("#parameter")).to_have_value("TTDE – Time to First Dermatologic Event")
    plan = page.locator("#plan")
    actions.press(page, "Xanomeline High Dose", "#treated-candidates")
    expect(plan).to_contain_text("High Dose (treated): 61 of 84 patients (72.6%) have it")
    expect(page.locator("#crude-plot")).to_contain_text("Free of the event")
    actions.screenshot(page, "setup")
    actions.choose(page, "effect-measure", "Difference in mean event-free time")
    actions.fill(page, horizon=150)
    expect(page.locator("#preview tr", has_text="BMIBL – Baseline BMI")).to_contain_text("0.4%")
    actions.choose(page, "level-variable", "AGE")
    page.locator("#level-cuts").fill("70")
    expect(page.locator("#levels")).to_contain_text("Age ≤ 70 (")
    actions.choose(page, "level-variable", "AGEGR1")
    for level in ("65-80", "<65"):
        actions.choose(page, "level-merge", level)
    expect(page.locator("#levels")).to_contain_text("<65 / 65-80 (")
    actions.choose(page, "level-variable", "EDUCLVL")
    page.locator("#level-categorical").check()
    expect(page.locator("#levels")).to_contain_text("Years of Education = 12 (")
    actions.screenshot(page, "setup-open", ".setup")
    actions.run(page, good="A later event")
    actions.wait_for_result(page)
    for words in ("84 (61 events)", "86 (29 events)", "Time to First Dermatologic Event"):
        expect(page.locator("#facts")).to_contain_text(words)
    actions.select_row(page, "Sex = F")
    numbers = page.locator("#detail-numbers")
    expect(numbers.locator("tr", has_text="Patients, treated")).to_contain_text("40")
    expect(numbers.locator("tr", has_text="Unadjusted effect")).to_contain_text("−56")


def test_a_visit_is_chosen_and_the_patient_flow_is_shown(page, server):
    page.goto(server.url)
    actions.upload(
        page, *(public_file(f"trials/cdisc_pilot/{n}.xpt") for n in ("adsl", "adqscibc"))
    )
    expect(page.locator("#visit")).to_have_value(re.compile("^AVISIT"))
    page.locator("#pool").check()
    for dose in ("Low", "High"):
        actions.choose(page, "treated", f"Xanomeline {dose} Dose")
        actions.settle(page)
    expect(page.locator("#plan")).to_contain_text("patients who have that visit")
    actions.choose(page, "one_visit", "Week 24")
    flow = "Patients in the data254Excluded: unmatched between the files18Patients analysed236"
    expect(page.locator("#plan")).to_contain_text(flow)
    records = pyreadstat.read_xport(public_file("trials/cdisc_pilot/adqscibc.xpt"))[0]
    imputed = len(records.query("AVISIT == 'Week 24' and ANL01FL == 'Y' and DTYPE != ''"))
    expect(page.locator("#plan")).to_contain_text(f"Imputed outcomes{imputed} ")
    actions.choose(page, "one_visit", "Week 8")
    expect(page.locator("#plan")).to_contain_text("Patients analysed233")


def test_a_sheet_is_chosen_and_an_ambiguity_is_settled(page, server, tmp_path):
    page.goto(server.url)
    actions.upload(page, public_file("formats/tb_trial.xlsx"))
    expect(page.locator("#files")).to_contain_text("The sheet 'A participants' was read")
    actions.fill(page)
    actions.choose(page, "read-sheet", "B participants")
    page.locator("#read-again").click()
    expect(page.locator("#files")).to_contain_text("166 rows")

    table = small_trial()[["arm", "sex"]].assign(outcome=[f"1,{n:03}" for n in range(0, 900, 3)])
    table.to_csv(tmp_path / "unsure.csv", sep=";", index=False)
    page.goto(server.url)
    actions.upload(page, tmp_path / "unsure.csv")
    expect(page.locator("#read-problem")).to_contain_text("could be a fraction")
    actions.press(page, "as 1.", "#read-problem")
    expect(page.locator("#plan")).to_contain_text("The outcome is outcome")
    expect(page.locator("#preview")).to_contain_text("1 to 1.897")


def test_limits_are_visible(page, tmp_path):
    limits = {"SUBFUNNEL_MAX_FILE_MB": "1", "SUBFUNNEL_MAX_ROWS": "100"}
    with closing(Server(tmp_path, env={**os.environ, **limits})) as server:
        page.goto(server.url)
        for patients, message in ((20_000, "larger than 1 MB"), (101, "more than 100 rows")):
            small_trial(patients).to_csv(tmp_path / "big.csv")
            actions.upload(page, tmp_path / "big.csv")
            expect(page.locator("#upload-status")).to_contain_text(message)
        assert all("400" in error for error in page.errors)
        page.errors.clear()
        page.goto("about:blank")
