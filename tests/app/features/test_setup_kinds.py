"""The set-up form has the controls, the measures and the crude result of every kind of outcome."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from plotly.io.json import to_json_plotly

from app.features.setup import crude, form, outcome, summary
from app.features.setup.draft import Draft, fill_open_roles, new_draft
from engine import InputError
from engine.analyses.screen.analysis import plan_screen
from engine.outcomes import KINDS, kind_of
from engine.simulate import DEMOS
from engine.table.table import Table
from tests.app.features import drafts
from tests.support import BASE, small_trial

GRADES = ["none", "mild", "severe"]
TIMED = {"outcome": "status", "event": "1", "time": "days"}
# In each of them the drug lowers the outcome, or delays the event.
OUTCOMES = {
    "measurement": {"outcome": "last", "baseline": "weight"},
    "wide": {"outcome": "last", "earlier": ["first"]},
    "long": {"outcome": "value", "visit": "week", "at": "8", "baseline": "age"},
    "binary": {"outcome": "grade", "event": "severe"},
    "timed": TIMED,
    "competing": {**TIMED, "outcome": "cause", "competing": ["2"]},
    "count": {"outcome": "falls", "kind": "count"},
    "rate": {"outcome": "falls", "exposure": "days"},
    "ordinal": {"outcome": "grade", "order": GRADES},
}
SHOWN = {
    "measurement": "visit earlier baseline",
    "wide": "earlier baseline",
    "long": "visit at baseline",
    "binary": "event",
    "timed": "event time competing horizon",
    "competing": "event time competing horizon",
    "count": "event exposure",
    "rate": "event exposure",
    "ordinal": "order",
}


def _frames():
    table, rng = small_trial().drop(columns=["score", "died"]), np.random.default_rng(1)
    drug = (table["arm"] == "drug").to_numpy()
    table["first"] = rng.normal(10 - drug)
    table["last"] = rng.normal(table["first"] - drug)
    table.loc[table["first"] > 11, "last"] = np.nan
    table["status"] = (rng.random(300) < 0.7 - 0.4 * drug).astype(int)
    table["cause"] = table["status"].mask(rng.random(300) < 0.2, 2)
    table["falls"] = rng.poisson(3 - 1.5 * drug)
    table["grade"] = np.array(GRADES)[rng.binomial(2, 0.65 - 0.3 * drug)]
    table["ward"] = table["arm"] + (table.index % 15).astype(str)
    long = table.rename(columns={"first": 4, "last": 8})
    long = long.melt(["patient", "arm", *BASE["covariates"]], [4, 8], var_name="week")
    return table, long.dropna(subset="value").astype({"week": int}).reset_index(drop=True)


WIDE, LONG = _frames()


def analysed(name, **more):
    frame = LONG if name == "long" else WIDE
    return frame, plan_screen(frame, **{**BASE, "depth": 1, **OUTCOMES[name], **more})


def opened(name, **more):
    frame, made = analysed(name, **{"better": "lower", **more})
    return new_draft(frame, made.options.to_dict())[0]


def after(setup, frame=WIDE, **controls):
    return drafts.after(frame, setup, **controls)


def clicked(setup, frame=WIDE, **options):
    return drafts.edited(frame, setup, {"options": options})


def text(component):
    return json.dumps(json.loads(to_json_plotly(component)), ensure_ascii=False)


def test_every_kind_but_a_users_function_is_offered_and_tested_here():
    tested = {outcome.implied(options) for options in OUTCOMES.values()}
    assert tested == {*outcome.KINDS} == {*KINDS} - {"effect"}


@pytest.mark.parametrize("name", OUTCOMES)
def test_an_earlier_analysis_fills_the_fields_of_its_kind_and_gives_its_options_again(name):
    frame, made = analysed(name, better="lower", cluster=None if name == "long" else "ward")
    setup, proposal = new_draft(frame, options := made.options.to_dict())
    around = form.properties(Table(frame), setup, proposal)
    shown = [one for one in outcome.FIELDS if not around[f"{one}-field"]["hidden"]]
    assert shown == SHOWN[name].split()
    assert summary.next_step(setup) is None
    assert plan_screen(frame, **setup.options()).options.to_dict() == options
    offered = around["effect-measure"]["data"]
    assert [one["label"] for one in offered] == [one.title for one in kind_of(options).measures]
    for measure in (one["value"] for one in offered):
        chosen = Draft({**setup.values, "measure": measure}).options()
        again = plan_screen(frame, **chosen)
        assert again.trial.measure.name == measure
        lines = crude.crude_result(again.trial, again.options.to_dict())
        assert ("placebo" if options["time"] else "drug") + " is ahead" in lines[-1]


@pytest.mark.parametrize(
    ("name", "scale", "measure"),
    [
        ("timed", "difference", "rmst_difference"),
        ("timed", "ratio", "hazard_ratio"),
        ("binary", "ratio", "odds_ratio"),
    ],
)
def test_options_that_were_stored_by_version_0_1_1_keep_their_measure(name, scale, measure):
    stored = {**BASE, **OUTCOMES[name], "scale": scale, "better": "higher"}
    assert new_draft(WIDE, stored)[0].values["measure"] == measure


def test_the_hazard_ratio_is_proposed_until_another_measure_is_chosen():
    setup = clicked(opened("measurement"), **TIMED)
    assert (setup.values["measure"], setup.values["baseline"]) == ("hazard_ratio", None)
    risks = clicked(setup, measure="risk_difference", scale=None)
    assert after(risks, where="age>35").options()["measure"] == "risk_difference"
    assert clicked(setup, scale="difference").values["measure"] == "rmst_difference"
    rival = clicked(opened("competing", measure="subdistribution_hazard_ratio"), competing=[])
    assert rival.values["measure"] == "hazard_ratio"


@pytest.mark.parametrize(
    ("name", "remedy", "kind", "measure"),
    [
        ("count", {"kind": "ordinal", "scale": None}, "ordinal", "odds_ratio"),
        ("count", {"kind": None}, "continuous", "mean_difference"),
        ("rate", {"exposure": None}, "count", "rate_ratio"),
        ("binary", {"order": GRADES}, "ordinal", "odds_ratio"),
        ("binary", {"outcome": "falls", "exposure": "days"}, "count", "rate_ratio"),
        ("competing", {"time": None, "horizon": None}, "binary", "risk_difference"),
        ("timed", {"event": "0", "folds": 3}, "time_to_event", "rmst_difference"),
    ],
)
def test_a_remedy_or_candidate_brings_its_kind_and_measure(name, remedy, kind, measure):
    made = plan_screen(WIDE, **clicked(opened(name), **remedy).options())
    assert (made.trial.outcome.kind, made.trial.measure.name) == (kind, measure)


def test_a_cluster_is_no_variable():
    setup = after(opened("rate"), covariates=["age", "ward"])
    assert setup.values["covariates"] == ["age", "ward"]
    setup = clicked(setup, cluster="ward")
    assert (setup.values["cluster"], setup.values["covariates"]) == ("ward", ["age"])


def test_a_value_is_not_both_the_event_and_competing():
    assert after(opened("competing"), event=["1", "2"]).values["competing"] == []


def test_a_visit_is_analysed_with_the_earlier_ones_or_alone():
    alone = after(opened("long"), LONG, where="week=8")
    assert (alone.values["visit"], alone.values["at"]) == (None, None)
    assert plan_screen(LONG, **alone.options()).trial.size == WIDE["last"].count()
    together = clicked(alone, LONG, visit="week", at="8")
    assert plan_screen(LONG, **together.options()).trial.size == 300
    assert after(together, LONG, where="age>35").values["at"] == "8"
    assert "Analysed visit" in text(summary.next_step(after(together, LONG, at=None, seed="2")))


def test_an_order_is_never_taken_from_the_alphabet_and_good_is_asked_after_it_changes():
    setup = opened("ordinal")
    assert after(setup, order=GRADES[::-1]).values["better"] is None
    unordered = Draft({**setup.values, "order": []}, setup.decided)
    around = form.properties(Table(WIDE), unordered, fill_open_roles(WIDE, unordered))
    assert "Or is it mild < none < severe?" in text(around["order-candidates"]["children"])


def test_the_crude_result_has_what_was_observed_in_each_arm():
    def words(name):
        made = analysed(name, horizon=300 if name == "competing" else None)[1]
        return text(crude.crude_result(made.trial, made.options.to_dict()))

    said = {name: words(name) for name in ("long", "wide", "rate", "ordinal", "competing")}
    for _, own in WIDE.groupby("arm"):
        n, seen, shares = len(own), own["last"].dropna(), own["grade"].value_counts(normalize=True)
        for name in ("long", "wide"):
            assert f"mean {seen.mean():.2f} in the {len(seen)} of {n} patients" in said[name]
        rate = own["falls"].sum() / own["days"].sum()
        assert (
            f"{own['falls'].sum()} events in {n} patients, or {rate:.4f} events per days"
            in said["rate"]
        )
        assert f"{shares['none']:.0%} lowest, {shares['severe']:.0%} highest" in said["ordinal"]
        assert f"{(own['cause'] == 1).sum()} of {n} patients" in said["competing"]


@pytest.mark.parametrize(
    ("name", "measure"), [("visits", "mean_difference"), ("counts", "rate_ratio")]
)
def test_the_demos_with_visits_and_counts_raise_no_warning_or_doubt(name, measure):
    made = plan_screen(DEMOS[name].table(), **DEMOS[name].options)
    assert (made.trial.measure.name, [*made.warnings], made.doubts) == (measure, [], [])
    assert made.trial.outcome.unobserved.any() == (name == "visits")


_NEW_COLUMN = """
    attempts: str | None = column("How often each one tried.", label="Tries", called="the tries")
"""
_NEW_KIND = """
class Successes(Continuous):
    kind, title, chosen_by = "successes", "Successes among tries", ("attempts",)

    @classmethod
    def columns(cls, table, endpoint):
        return {"outcome": table.numbers(endpoint.outcome) / table.numbers(endpoint.attempts)}
"""


@pytest.mark.slow
def test_a_new_kinds_column_is_offered_and_is_no_variable_without_another_list_edited(tmp_path):
    """A copy of the source gets a column and a kind, as docs/development.md says, and no more."""
    root = Path(__file__).parents[3]
    for package in ("engine", "subfunnel"):
        shutil.copytree(root / package, tmp_path / package)
    for file, place, addition in (
        ("options/trial.py", "\n    baseline: str | None = column(", _NEW_COLUMN),
        ("outcomes/kinds.py", "\n# Without `kind`", _NEW_KIND),
        ("outcomes/kinds.py", "    OwnEffect,\n)", "    Successes,\n"),
    ):
        source = (path := tmp_path / "engine" / file).read_text(encoding="utf-8")
        assert source.count(place) == 1
        path.write_text(source.replace(place, addition + place), encoding="utf-8")
    script = f"from {__name__} import use_the_new_kind; use_the_new_kind()"
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(root)])}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, check=True)


def use_the_new_kind():
    frame = WIDE.assign(tries=WIDE["falls"] + 5 + WIDE.index % 7)
    draft = after(opened("count"), frame, covariates=["age", "tries"], kind="successes")
    controls = {
        getattr(part, "id", None): part
        for card in filter(None, form.cards(frame, draft, fill_open_roles(frame, draft)))
        for part in card._traverse()
    }
    assert "Successes among tries" in text(controls["kind"].data)
    assert not controls["attempts-field"].hidden
    assert "Tries" in text(controls["attempts"].label)
    assert "tries" in [choice["value"] for choice in controls["attempts"].data]
    assert "tries" in draft.values["covariates"]

    options = after(draft, frame, attempts="tries", better="higher").options()
    assert "tries" not in options["covariates"]
    values = plan_screen(frame, **options).trial.outcome.value
    assert sorted(values) == pytest.approx(sorted(frame["falls"] / frame["tries"]))
    with pytest.raises(InputError, match=r"'tries'.*the tries"):
        plan_screen(frame, **options | {"covariates": ["age", "tries"]})
