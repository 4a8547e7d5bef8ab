"""Every kind of outcome and every measure, in figures, words, exports and the report."""

import csv
import html
import io
import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import engine
from app.cli import terminal
from app.shell import endpoint_choices
from engine.analyses.explore import context, imbalance, variables
from engine.outcomes import kind_of, measure_of
from engine.outcomes.kinds import VARIANTS
from subfunnel import wording
from subfunnel.plots import outcome, overview, static
from subfunnel.plots.funnel import funnel_figure
from subfunnel.plots.static.properties import checked
from subfunnel.plots.subgroup import interaction_figure, smooth_figure
from subfunnel.report import blocks, export, page
from subfunnel.report.contents import contents
from subfunnel.report.document import Review
from subfunnel.wording.findings import drivers, overall, simultaneous, subgroup
from tests.engine.outcomes.cases import CASES, GRADES, HORIZON, every_outcome
from tests.support import as_stored

WARDS = every_outcome()
TABLE = WARDS.drop(columns="ward")  # clusters that are not declared would raise a doubt
SECOND = every_outcome(seed=1)
OPTIONS = {name: {**case.options, "draws": 19} for name, case in CASES.items()}
OPTIONS |= {f"{name} in wards": {**OPTIONS[name], "cluster": "ward"} for name in ("mean", "odds")}
# A higher value of these means an earlier event.
EARLIER = ("hazard", "risk by", "incidence", "cause-specific", "subdistribution")


def table_of(name):
    return WARDS if "wards" in name else TABLE


def explore(name, **more):
    table = table_of(name)
    return engine.Explorer(table, engine.screen(table, **{**OPTIONS[name], **more}))


def further_tests(result, given):
    """Each analysis that takes the outcome, with its function's name."""
    kind, tests, table = kind_of(result.options), [], WARDS if "cluster" in given else TABLE
    given = {name: given[name] for name in given.keys() - {"measure", "scale", "learners", "folds"}}
    if not kind.no_omnibus:
        tests.append(("omnibus", engine.omnibus(table, **given, adjust_for=[], depth=1)))
    if not kind.no_adjust:
        tests.append(("adjust", engine.adjust(table, **given, subgroup="sex=F")))
    if endpoints := endpoint_choices.screened(result.options):
        chosen = [json.loads(endpoint_choices.choice(endpoints[0])["value"])]
        tests.append(("simultaneous", engine.simultaneous(table, **given, endpoints=chosen)))
    return tests


def test_no_kind_or_measure_is_left_out():
    tried = {(kind_of(one), measure_of(one).name) for one in OPTIONS.values()}
    assert tried == {(kind, measure.name) for kind in VARIANTS for measure in kind.measures}


@pytest.mark.slow
@pytest.mark.parametrize("name", OPTIONS)
def test_it_is_shown_everywhere(name):
    explorer = explore(name, better="higher", learners="none")
    result, scale = explorer.result, wording.Scale.of(explorer.result)
    assert not result.doubts
    funnel = funnel_figure(result)
    above = "placebo" if name in EARLIER else "drug"
    assert funnel["layout"]["annotations"][-2]["text"].endswith(f"favours {above}")

    row, mask = explorer.describe("age>50 & age<70"), explorer.mask(0)
    figures = [
        *(funnel_figure(result, exact=key) for key in wording.exact_ratios(result)),
        outcome.outcome_figure(explorer, mask),
        outcome.crude_figure(explorer.trial, wording.titled(result)),
        smooth_figure(explorer, "age"),
        interaction_figure(explorer, context.context(explorer, 0).cells),
        overview.mosaic_figure(explorer, ["sex", "age"]),
        overview.ranking_figure(result, drivers.ranking(explorer)),
    ]
    json.dumps(figures, allow_nan=False)
    assert wording.NOT_ESTIMABLE not in repr(drivers.findings(explorer))
    assert not [line for line in subgroup.numbers(result, row) if wording.NOT_ESTIMABLE in line]
    assert "estimable" not in " ".join(subgroup.notes(result, row))

    rows = list(csv.DictReader(io.StringIO(export.as_csv(result).decode("utf-8-sig"))))
    assert [float(one["unadjusted"]) for one in rows] == result.subgroups["unadjusted"].tolist()

    tests = further_tests(result, OPTIONS[name])
    if not result.effect:  # a user's function takes seconds, and gives the columns of a mean
        table, same = table_of(name), {**result.options, "screened": explorer}
        tests.append(("forest", engine.forest(table, **same, planned=["sex"])))
        tests.append(("replicate", engine.replicate(table, SECOND, **same)))
    for _, test in tests:
        assert "nan" not in terminal.describe(test).split()
    methods, tests = [result.homogeneity], [*tests, ("screen", result)]
    for _, test in tests:
        columns = [column for sheet in export.columns_of(test) for column in sheet]
        assert not [column.heading for column in columns if not column.meaning]
    document = contents(Review("trial", [("trial.csv", "0")], {}, result, methods, tests, [row]))
    for block in (block for section in document.sections for block in section.blocks):
        if isinstance(block, blocks.Figure):  # both warn of what they cannot draw
            static.render(block.content, "svg") if name == "hazard" else checked(block.content)
    report = page.write(document)
    usual = result.overall["conventional"]
    low, high = scale.text(usual["lower"]), scale.text(usual["upper"])
    left = TABLE["week3"].isna().groupby(TABLE["arm"]).sum()
    missing = f"missing for {left['drug']} treated and {left['placebo']} control patients."
    for text in (terminal.describe(result), html.unescape(report.partition("</main>")[0])):
        text = " ".join(text.split())
        assert usual["model"] in text
        assert f"{scale.text(usual['estimate'])} (95% CI {low} to {high})" in text
        assert (missing in text) == (name == "visits")
        counted = re.search(r"Randomised clusters\W+30\b", re.sub("<[^>]+>", " ", text))
        assert bool(counted) == ("wards" in name)
        # A doubt names the control, in quotation marks.
        assert ("Randomised clusters" in text.replace("“Randomised clusters”", "")) == bool(counted)


def test_ratios_that_seem_to_disagree_are_explained():
    explorer = explore("odds", learners="none")
    result, row = explorer.result, explorer.describe(0)
    for unadjusted, is_said in ((-0.2, True), (0.2, False)):
        notes = subgroup.notes(result, {**row, "estimate": 0.3, "unadjusted": unadjusted})
        assert ("different sides of 1" in " ".join(notes)) == is_said
    for estimate, remarks in ((1.1, 0), (1.5, 1), (0.5, 0)):
        both = {"estimate": estimate, "se": 0.2, "conventional": {"estimate": 1.0}}
        assert len(overall.remarks(replace(result, overall=both))) == remarks


def test_a_result_of_version_0_1_shows_what_it_has():
    result = explore("hazard", learners="none").result
    old = as_stored(
        result,
        overall={key: value for key, value in result.overall.items() if key != "conventional"},
        patients={k: n for k, n in result.patients.items() if k not in ("missing", "clusters")},
    )
    lost = set(terminal.describe(result).splitlines()) - set(terminal.describe(old).splitlines())
    conventional, _, better = sorted(lost, key=lambda line: ("did better" in line, line))
    assert "conventional model, Cox: " in conventional
    assert "did better" in better
    assert f"baseline variables: {wording.Scale.of(old).overall(old)}." in terminal.describe(old)


def drawn(name):
    """The traces and the layout of the women's outcome."""
    explorer = explore(name, learners="none")
    figure = outcome.outcome_figure(explorer, explorer.mask("sex=F"))
    return figure["data"], figure["layout"]


def test_the_pictures_show_the_subgroups_own_patients():
    women = TABLE[TABLE["sex"] == "F"]
    arms = [women[women["arm"] == arm] for arm in ("drug", "placebo")]
    traces, _ = drawn("ordinal")
    assert [one["name"] for one in traces] == GRADES
    shares = [[(arm["grade"] == grade).mean() for arm in arms] for grade in GRADES]
    np.testing.assert_allclose([one["x"] for one in traces], shares)

    traces, layout = drawn("visits")
    weeks = [arm[["week1", "week2", "week3"]] for arm in arms]
    np.testing.assert_allclose([one["y"] for one in traces], [arm.mean() for arm in weeks])
    seen = [str(number) for arm in weeks for number in arm.count()]
    assert [note["text"] for note in layout["annotations"][:6]] == seen

    traces, _ = drawn("incidence")
    risks = [one["y"][np.searchsorted(one["x"], HORIZON, "right") - 1] for one in traces]
    swapped = women.assign(cause=women["cause"].replace({1: 2, 2: 1}))
    expected = [CASES["incidence"].plain(rows) for rows in (women, swapped)]
    np.testing.assert_allclose(np.subtract(risks[::2], risks[1::2]), expected)


def test_the_ranking_allows_for_clusters():
    table = WARDS.assign(score=WARDS["score"] + 3 * np.sin(WARDS["ward"]))
    explorer = engine.Explorer(table, engine.screen(table, **OPTIONS["mean in wards"]))
    rows = pd.DataFrame({"u": explorer.scores.u, "f": explorer.mask("sex=F")})
    gap = rows["u"] * np.where(rows["f"], 1 / rows["f"].sum(), -1 / (~rows["f"]).sum())
    wards = gap.groupby(table["ward"].to_numpy()[explorer.trial.rows]).sum()
    ranking = variables.rank_variables(explorer).set_index("variable")
    assert ranking["q"]["sex"] == pytest.approx(wards.sum() ** 2 / (wards**2).sum())


@pytest.mark.parametrize(("name", "column"), [("rate", "days"), ("visits", "week1")])
def test_no_part_of_the_outcome_builds_a_subgroup(name, column):
    with pytest.raises(engine.InputError, match="not a baseline variable"):
        explore(name, learners="none").describe(f"{column}>{TABLE[column].median()}")


@pytest.mark.parametrize(
    ("name", "ratio"),
    [
        ("hazard", "Hazard ratio"),
        ("cause-specific", "Cause-specific hazard ratio"),
        ("subdistribution", "Subdistribution hazard ratio"),
        ("rate", "Rate ratio"),
    ],
)
def test_simultaneous_inference_starts_from_the_screens_outcome(name, ratio):
    endpoints = endpoint_choices.screened(CASES[name].own)[:1]
    result = engine.simultaneous(TABLE, arm="arm", treated="drug", endpoints=endpoints)
    assert [scale.name for _, scale, _ in simultaneous.by_endpoint(result, {})] == [ratio]


@pytest.mark.parametrize(
    ("gap", "balanced", "share"),
    [(0.9, 0, None), (4, 4.1, "none"), (-4, -3.5, "little"), (4, 2, "part"), (4, -1, "most")],
)
def test_the_share_that_imbalance_explains(gap, balanced, share):
    assert imbalance.explained_share({"estimate": gap, "se": 1}, {"estimate": balanced}) == share
