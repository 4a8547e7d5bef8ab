"""What subfunnel says about a finding, and what it keeps of the team's decision."""

from dataclasses import replace

import pytest

from app.hosting.custody import Custody
from app.storage.store import Store
from engine import InputError
from subfunnel.wording import credibility
from tests.support import small_trial

FIRST = {key: one.answers[0] for key, one in credibility.QUESTIONS.items()}
LAST = {key: one.answers[-1] for key, one in credibility.QUESTIONS.items()}


def test_the_facts_are_those_of_the_analysis(team):
    table = small_trial()
    analysis = team.screened()
    screen, row = team.analyses.result(analysis), team.analyses.subgroup(analysis, "sex=F")

    def facts(expression, of=analysis):
        return dict(team.decisions.facts(of, expression))

    women = facts("sex=F")
    means = table[table["sex"] == "F"].groupby("arm")["score"].mean()
    assert f"in {(table['sex'] == 'F').sum()} patients" in women["Effect"]
    assert f"{row['shrunken']:.2f} (95% interval {row['shrunken_lower']:.2f}" in women["Effect"]
    assert f"{means['drug'] - means['placebo']:.2f} unadjusted" in women["Imbalance"]
    assert f"{row['p_value']:.4f})" in women["Chance"]
    assert f"searched {len(screen.subgroups)} subgroups" in women["Looks"]
    assert "only run" in women["Looks"]
    assert women["Scale"] == "This outcome has only one scale."
    assert women["Cut points"].startswith("None")
    assert women["Replication"] == "No result from a second trial is at hand."

    cut = f"{screen.variables[0]['cuts'][1]:g}"
    assert facts(f"age>{cut} & sex=F")["Cut points"].startswith(f"age at {cut}: chosen by the data")
    for typed in ("age>70", f"age>={cut}", "stage>=2"):
        assert "typed by hand" in facts(typed)["Cut points"]
    assert "no p-value allows for the way it was found" in facts("age>70")["Chance"]

    given = team.screened(cuts="age=70")
    assert facts("age>70", given)["Cut points"] == (
        "age at 70: given in the set-up. Other screens of these files cut it elsewhere."
    )
    options = {"subgroup": "sex=M", "subgroups": ["sex=F"], "adjust_for": ["age"], "draws": 99}
    team.ended(analysis, team.runs.request(analysis, "adjust", options))
    assert "of the gap between “sex = F” and the rest" in facts("sex=F")["Imbalance"]
    assert "has not been run" in facts("age>70")["Imbalance"]
    assert "the 2 other runs" in facts("sex=F")["Looks"]

    deaths = team.screened(outcome="died", event="yes", better="lower")
    binary = team.analyses.result(deaths)
    surprise = binary.other_scale["s_value"]
    assert f"that the odds ratio varies (S = {surprise:.1f})" in facts("sex=F", deaths)["Scale"]
    varying = replace(binary, other_scale={**binary.other_scale, "p_value": 0.02})
    assert "relative effect may vary (odds ratio, p = 0.020)" in credibility.scale(varying)

    doubt = {"key": "leak", "columns": [], "message": "", "remedies": [], "overruled": False}
    assert "p =" not in credibility.chance(replace(screen, doubts=[doubt]), row)


def test_a_revision_keeps_the_earlier_decision_and_its_facts(team, tmp_path):
    analysis = team.screened()
    trial, read = team.analyses.get(analysis).trial, team.decisions.facts(analysis, "sex=F")
    for answers in ({}, {**FIRST, "conclusion": None}, {**FIRST, "conclusion": "Another"}):
        with pytest.raises(InputError, match=r"Nothing was recorded.*What do we conclude"):
            team.decide(analysis, "sex=F", answers)
    for _ in range(2):  # as when the answer to the first request was lost
        team.decide(analysis, "sex=F", FIRST, " Zzyzx\nagrees. ")

    team.screened(seed=2)
    with pytest.raises(InputError, match="facts have changed"):
        team.decisions.add(analysis, "sex=F", LAST, "", read)
    team.library.share(trial, ["colleague"])
    with team.acting("colleague"):
        team.decide(analysis, "sex=F", LAST)
    with team.acting("outsider"), pytest.raises(InputError, match="does not exist"):
        team.decisions.add(analysis, "sex=F", LAST, "", read)

    store = Store(tmp_path / "data")
    first, revised = store.record(analysis).decisions
    assert (first.author, first.facts, first.reasons) == ("owner", read, "Zzyzx\nagrees.")
    assert [text for _, text in first.answers] + [first.conclusion] == list(FIRST.values())
    assert (revised.author, revised.conclusion) == ("colleague", LAST["conclusion"])
    assert "1 other run" in dict(revised.facts)["Looks"]
    log = Custody(store).audit_log()
    assert [one["person"] for one in log if one["action"] == "decide"] == ["owner", "colleague"]
    assert "Zzyzx" not in str(log)

    team.runs.rename(analysis, {"sex=F": "Women"})
    review = team.review(
        analysis
    )  # the subgroup is not pinned, and its decisions show all the same
    ((standing, replaced),) = credibility.standing(review.decisions)
    assert (standing.author, [one.author for one in replaced]) == ("colleague", ["owner"])
    assert standing.label == review.pins[0]["label"] == "sex = Women"
