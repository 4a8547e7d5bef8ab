"""How credible a subgroup finding is: what subfunnel knows, what the team is asked, its decision.

The topics follow ICEMAN and the EMA's guideline on subgroups. Nothing is scored or added up.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from engine import AdjustResult, ReplicateResult, ScreenResult, doubts
from engine.analyses.rows import SubgroupRow
from engine.options.flat import FlatOptions, lookup
from engine.outcomes import kind_of
from engine.table.expressions import comparisons, parse
from engine.table.values import parse_number
from subfunnel import wording
from subfunnel.wording import findings
from subfunnel.wording.findings import heterogeneity, replicate, shrinking, subgroup
from subfunnel.wording.findings.finding import TextTable

QUESTION = "What do we decide?"
ABOUT = (
    "The topics follow ICEMAN and the EMA's guideline on subgroups, in subfunnel's own words. "
    "Nothing is scored: the conclusion is the team's."
)


@dataclass(frozen=True)
class Decision:
    """A team's conclusion about a subgroup. A later one with the same `expression` revises it.

    `facts` are what subfunnel knew at the time and `answers` what the team added, each as a topic
    and a text. All are kept in the words that the team read.
    """

    expression: str
    label: str
    author: str
    created: str
    facts: Sequence[tuple[str, str]]
    answers: Sequence[tuple[str, str]]
    conclusion: str
    reasons: str


@dataclass(frozen=True)
class Question:
    """Something that only the team can answer. The record lists the answer under `topic`."""

    topic: str
    text: str
    answers: tuple[str, ...]


QUESTIONS = {
    "predicted": Question(
        "Predicted",
        "Was it predicted before unblinding?",
        (
            "Yes, in this direction",
            "It was named, without a direction",
            "Yes, but in the other direction",
            "No, it was found in these data",
        ),
    ),
    "evidence": Question(
        "Earlier evidence",
        "What does earlier evidence say?",
        ("It agrees", "It is mixed", "It disagrees", "We know of none"),
    ),
    "plausibility": Question(
        "Plausibility",
        "Is there a reason for it?",
        (
            "An established mechanism",
            "A conceivable mechanism",
            "We know of no mechanism",
            "What is known speaks against it",
        ),
    ),
    "conclusion": Question(
        "Conclusion",
        "What do we conclude?",
        (
            "Credible: the effect differs here",
            "Open: it needs new data",
            "Not credible: the overall effect applies",
        ),
    ),
}


def effect(screen: ScreenResult, row: SubgroupRow) -> str:
    """The subgroup's effect, plain and shrunken, beside the overall one."""
    own, *shrunken = (
        f"{estimate.name}: {estimate.value}" + f" ({estimate.interval})" * bool(estimate.interval)
        for estimate in subgroup.estimates(screen, row)
    )
    patients = wording.count(row["n_treated"] + row["n_control"], "patient")
    whole = wording.Scale.of(screen).text(screen.overall["estimate"])
    said = ". ".join([f"{own} in {patients}, and {whole} in the whole trial", *shrunken]) + "."
    return f"{said} {shrinking.NO_SAFETY}" if shrinking.is_turned(row) else said


def interval(scale: wording.Scale, row: Mapping[str, object], key: str) -> str:
    """The row's "estimate" or "shrunken" one with its limits, or a dash if it has none."""
    return "–" if wording.is_blank(lookup(row, key)) else scale.with_limits(row, key)


def chance(screen: ScreenResult, row: SubgroupRow) -> str:
    """How often chance gives such a subgroup, and the verdict on the trial as a whole."""
    if doubts.standing(screen.doubts):
        return "The screen is in doubt, so its p-values say nothing. Settle the doubt first."
    verdict = f"In the trial as a whole: {_lowered(heterogeneity.headline(screen))}"
    if wording.is_blank(row["p_value"]):
        return (
            f"It lies {abs(row['t']):.1f} standard errors from the overall effect. It was not "
            f"screened, so no p-value allows for the way it was found. {verdict}"
        )
    often = wording.how_often(row["p_value"], screen.homogeneity.distribution.smallest_p)
    return f"With one effect for everyone, some subgroup lies this far out in {often}. {verdict}"


def looks(screen: ScreenResult, row: SubgroupRow, runs: int) -> str:
    """How many subgroups were searched, and how many `runs` these files have had."""
    searched = f"The screen searched {wording.count(len(screen.subgroups), 'subgroup')}"
    searched += (
        ". This one was built by hand, and nothing counts how many were tried that way."
        if row["rank"] is None
        else ", and its p-values allow for all of them."
    )
    if runs < 2:
        return f"{searched} It is the only run on these files."
    others = wording.count(runs - 1, "other run")
    return f"{searched} No p-value allows for the {others} on these files."


def scale(screen: ScreenResult) -> str:
    """Whether the effect also varies on the outcome's other scale."""
    other, measures = screen.other_scale, kind_of(screen.options).measures
    if other is None:
        if len({measure.is_ratio for measure in measures}) == 1:
            return "This outcome has only one scale."
        return "The other scale was not tested in this result."
    name = next(measure.title for measure in measures if measure.name == other["measure"])
    if doubts.standing(screen.doubts):
        return f"The screen is in doubt, so its test of the {name.lower()} says nothing."
    graded = wording.graded(other["p_value"], other["smallest_p"], f"the {name.lower()} varies")
    said = heterogeneity.remarks(screen) or [graded]
    return " ".join([*said, "This is about the whole trial, and not this subgroup alone."])


def cut_points(screen: ScreenResult, row: SubgroupRow, screens: Sequence[FlatOptions]) -> str:
    """Where the subgroup's cut points came from. `screens` has the options of every screen."""
    cuts = {variable["name"]: variable["cuts"] for variable in screen.variables}
    used = [leaf for leaf in comparisons(parse(row["expression"])) if leaf.sign not in ("=", "!=")]
    said = []
    for name in dict.fromkeys(leaf.name for leaf in used):
        own = [leaf for leaf in used if leaf.name == name]
        tried = {
            tuple((options["cuts"] or {}).get(name, ()))
            for options in screens
            if name in options["covariates"]
        }
        if not all(
            leaf.sign in (">", "<=") and parse_number(leaf.value) in cuts.get(name, ())
            for leaf in own
        ):
            origin = "typed by hand, which favours a finding unless it was fixed beforehand"
        elif name in (screen.options["cuts"] or {}):
            origin = "given in the set-up"
        else:
            origin = "chosen by the data, to give thirds of the patients whatever their outcome"
        points = " and ".join(leaf.value for leaf in own)
        again = " Other screens of these files cut it elsewhere." if len(tried) > 1 else ""
        said.append(f"{screen.titles.get(name, name)} at {points}: {origin}.{again}")
    return " ".join(said) or "None: the subgroup is defined by categories."


def imbalance(screen: ScreenResult, row: SubgroupRow, balanced: Sequence[AdjustResult]) -> str:
    """The newest of the `balanced` results that has this subgroup, or else what the screen has."""
    for result in balanced:
        for entry in result.subgroups:
            if entry["subgroup"] == row["expression"]:
                return findings.of(replace(result, subgroups=[entry]), screen).answer
    shown = wording.Scale.of(screen)
    unchecked = "The check for chance imbalance has not been run on this subgroup."
    if kind_of(screen.options).no_adjust:
        unchecked = "The check for chance imbalance cannot take this outcome."
    if screen.homogeneity.reference == "bonferroni_means":
        return f"The effect is not adjusted for baseline variables. {unchecked}"
    return (
        f"The effect is {shown.text(row['unadjusted'])} unadjusted, and "
        f"{shown.text(row['estimate'])} adjusted for the baseline variables. {unchecked}"
    )


def replication(result: ReplicateResult | None, row: SubgroupRow) -> str:
    """What a second trial says of the subgroup."""
    if result is None:
        return "No result from a second trial is at hand."
    for claim in result.findings:
        if parse(claim["expression"]) == parse(row["expression"]):
            if doubts.standing(result.doubts):
                return "The test in a second trial is in doubt, and gives no verdict."
            said = replicate.sentence(result, claim)  # a reason is followed by its remedy
            return re.sub(r"\. [A-Z][^.]*`.*", ".", said) if claim["reason"] else said
    return "It was not among the subgroups that were tested in a second trial. Run that again."


def standing(decisions: Sequence[Decision]) -> list[tuple[Decision, list[Decision]]]:
    """Of `decisions` in their order: each that stands, and those that it replaced, newest first."""
    by_subgroup: dict[str, list[Decision]] = {}
    for decision in decisions:
        by_subgroup.setdefault(decision.expression, []).insert(0, decision)
    return [(last, earlier) for last, *earlier in by_subgroup.values()]


def signature(decision: Decision) -> str:
    """Who recorded a decision, and when. A laptop's user has no name."""
    return " · ".join(filter(None, [decision.author, wording.when(decision.created)]))


def table(decision: Decision) -> TextTable:
    """The facts as they stood, the team's answers, its conclusion and its reasons."""
    rows = [*decision.facts, *decision.answers, ("Conclusion", decision.conclusion)]
    rows += [("Reasons", decision.reasons)] if decision.reasons else []
    return TextTable(decision.label, ["Topic", "At the time of the decision"], rows)


def summary(decisions: Sequence[Decision]) -> TextTable:
    """A row for each decision that stands."""
    rows = [
        [decision.label, decision.conclusion, signature(decision)]
        for decision, _ in standing(decisions)
    ]
    return TextTable("The team's decisions", ["Subgroup", "Conclusion", "Recorded"], rows)


def _lowered(sentence: str) -> str:
    return sentence[:1].lower() + sentence[1:]
