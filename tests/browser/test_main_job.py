"""From a file to a subgroup, as a user does it."""

import re

import pandas as pd
import pytest
from playwright.sync_api import expect

import engine
from tests.browser import actions
from tests.support import public_file, small_trial


def test_upload_actg_run_and_click_a_point(page, server, actg):
    path = public_file("trials/actg175.csv")
    page.goto(server.url)
    actions.upload(page, path)
    expect(page.locator("#next")).to_contain_text("Under “Treated”, choose")
    expect(page.locator(".problem")).to_have_count(0)
    actions.press(page, "2", "#treated-candidates")
    actions.choose(page, "treated", "1")
    expect(actions.pills(page, "treated")).to_have_text(["1 (n = 522)"])
    expect(page.locator("#plan")).to_contain_text("103 of 522 patients (19.7%)")
    expect(page.locator("#crude-plot .scatterlayer .trace")).to_have_count(2)
    expect(page.locator("#effect-measure")).to_have_value("Hazard ratio")
    actions.press(page, "A later event", "#next")
    expect(page.locator("#run")).to_be_enabled()
    actions.choose(page, "outcome", "cd420")
    expect(page.locator("#kind")).to_have_value("Measurement")
    expect(page.locator("#plan")).to_contain_text("mean 403.2 in 522 patients")
    expect(page.locator("#better")).to_have_value("")
    expect(page.locator("#run")).to_be_disabled()
    actions.run(page, good="Higher values")
    actions.wait_for_result(page)
    expect(page.locator("#facts")).to_contain_text("1,085 in other arms")

    options = {"arm": "arms", "treated": 1, "control": 0, "outcome": "cd420"}
    result = engine.screen(actg, **engine.propose_roles(actg, **options))
    index = actions.loneliest(result)
    row = result.subgroups.iloc[index]
    actions.click_point(page, index)
    expect(page.locator("#detail-label")).to_have_text(row["label"])
    expect(page.locator("#table .ag-row-selected")).to_contain_text(row["label"])

    patients = pd.read_csv(path).query("arms <= 1")
    inside = patients.eval(re.sub(r"(?<![<>])=", "==", row["expression"]))
    means = patients.groupby([inside, "arms"])["cd420"].agg(["mean", "size"])

    def shown(name):
        cells = page.locator("#detail-numbers tr", has_text=name).locator("td").all_inner_texts()
        return [float(text.replace("−", "-")) for text in cells]

    sides = (True, False)
    assert shown("Patients, treated") == [means.loc[(side, 1), "size"] for side in sides]
    assert shown("Patients, control") == [means.loc[(side, 0), "size"] for side in sides]
    plain = [means.loc[(side, 1), "mean"] - means.loc[(side, 0), "mean"] for side in sides]
    assert shown("Unadjusted effect") == [round(value) for value in plain]
    assert shown(re.compile("^Adjusted"))[0] == round(row["estimate"])
    t, p, s = (float(x.replace("−", "-")) for x in page.locator(".tiles dd").all_inner_texts())
    assert (t, s) == (round(row["t"], 2), round(row["s_value"], 1))
    assert p == pytest.approx(row["p_value"], rel=0.05)


def test_a_demo_opens_with_one_click_and_is_listed_afterwards(page, server):
    page.goto(server.url)
    page.get_by_role("button", name="Change in blood pressure").click()
    actions.wait_for_result(page)
    expect(page.locator("#context")).to_contain_text("simulated")
    box, address = page.locator("#funnel").bounding_box(), page.url
    assert box["y"] + box["height"] <= 768
    assert box["height"] > 450
    page.locator(".brand").click()
    page.locator("#earlier a", has_text="without heterogeneity").click()
    actions.wait_for_result(page)
    assert page.url.partition("?")[0] == address.partition("?")[0]


def test_bad_uploads_say_why_and_lose_nothing(page, server):
    def send(name, content):
        file = {"name": name, "mimeType": "text/csv", "buffer": content}
        page.locator("#file-input").set_input_files(file)

    server.upload(small_trial(seed=5), "earlier.csv")
    page.goto(server.url)
    expect(page.locator("#earlier")).to_contain_text("earlier.csv")
    for name, content, message in [
        ("<b>cut</b>.csv", b"a,b\n1,2\n3", "Line 3 of '<b>cut</b>.csv' has 1 field"),
        ("empty.csv", b"", "'empty.csv' is empty"),
    ]:
        send(name, content)
        expect(page.locator("#upload-status")).to_contain_text(message)
    assert all("400" in error for error in page.errors)  # the browser logs each refusal
    page.errors.clear()
    expect(page.locator("#earlier")).to_contain_text("earlier.csv")

    addresses = []
    for _ in range(2):
        page.goto(server.url)
        expect(page.locator("#drop")).to_be_visible()
        send("twice.csv", small_trial().to_csv(index=False).encode())
        expect(page.locator("#arm")).to_have_value("arm")
        addresses.append(page.url)
    assert addresses[0] == addresses[1]


def test_the_set_up_says_why_it_cannot_run_and_has_no_stale_choices(page, server):
    page.goto(server.url + server.upload(small_trial()))
    plan = page.locator("#plan")
    actions.choose(page, "outcome", "status")
    expect(plan).to_contain_text("drug (treated)")
    actions.fill(page, horizon=9000)
    expect(plan).to_contain_text("beyond follow-up")
    expect(page.locator("#run")).to_be_disabled()
    actions.choose(page, "outcome", "score")
    actions.press(page, "Higher values", "#next")
    expect(page.locator("#run")).to_be_enabled()
    expect(page.locator("#horizon")).to_be_hidden()
    expect(actions.pills(page, "covariates").filter(has_text="score")).to_have_count(0)
    actions.fill(page, min_per_arm=500)
    expect(plan).to_contain_text("No subgroup is large enough")
    actions.fill(page, min_per_arm="ten")
    expect(plan).to_contain_text("“Fewest patients per arm” is 'ten'")
    actions.fill(page, min_per_arm=10)
    actions.choose(page, "arm", "sex")
    expect(page.locator("#treated-field")).not_to_contain_text("drug")
    actions.choose(page, "treated", "M")
    expect(plan).to_contain_text("sex = F (control)")

    other = small_trial().rename(columns=str.upper).assign(ARM="only")
    page.goto(server.url + server.upload(other, "other.csv"))
    expect(page.locator("#next")).to_contain_text("Under “Arm column”, choose")
    expect(page.locator("#covariates-field")).not_to_contain_text("weight")


def test_an_unknown_address_gets_a_message(page, server):
    page.goto(server.url + "/analysis/0000")
    expect(page.locator("#page")).to_contain_text("This analysis does not exist here")
