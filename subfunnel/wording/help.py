"""What each option means, for the command line's help and the page's."""

import re

_PATIENTS = "arm treated control where id strata outcome event time categorical overrule"
_PATIENTS += " cluster kind competing exposure order visit at earlier baseline"
_FAMILY = "better assumed covariates depth min_per_arm unions cuts merge missing_level"
_SCREEN = "horizon probability scale measure reference compare folds learners"
_JOINT = "endpoints subgroups post_hoc separate_arms adjust_for alternative df level"
_ADJUST = (
    "kind horizon better assumed covariates subgroup subgroups joint adjust_for scale measure level"
)

# Each analysis's question and its options.
ANALYSES = {
    name: (question, f"{_PATIENTS} {own} draws seed".split())
    for name, question, own in (
        ("screen", "Which subgroups stand out?", f"{_FAMILY} {_SCREEN}"),
        ("omnibus", "Does any subgroup benefit?", f"{_FAMILY} adjust_for calibration"),
        ("simultaneous", "Which claims hold together?", _JOINT),
        ("adjust", "Is it chance imbalance?", _ADJUST),
    )
}

READING = {
    "sheet": "The sheet of a workbook, or the data frame of an R file.",
    "encoding": "The encoding of the text, such as cp1250. Default: UTF-8, else Windows-1252.",
    "delimiter": "What separates the columns: comma, semicolon, tab, bar or space.",
    "decimal": "Whether 1,234 and 1.234 have a decimal point or a decimal comma: point or comma.",
    "header_row": "The number of the line that names the columns.",
    "missing": "Codes or value labels that mean missing: -99,ND for all columns, or age=99; "
    "score=-99,-98.",
    "keep_na": "Columns in which NA is a level, and not a missing value.",
    "keep_case": "Do not merge levels that differ only in capitals.",
    "detection_limit": "Read <0.5 as the limit (0.5), as half of it, or as missing: limit, half "
    "or missing.",
    "id": "The patient identifier on which several files are joined. Default: found by its name.",
}

OPTIONS = {
    "arm": "The column that holds the arm to which each patient was randomised.",
    "treated": "The value of the treated arm. Several values are pooled.",
    "control": "The value of the control arm. Several values are pooled.",
    "outcome": "The column with the outcome. For a time to event, the column with the status.",
    "event": "The value of the outcome that marks an event, or several, such as CR,PR. "
    "It makes the outcome binary.",
    "time": "The column with the time to the event or to censoring.",
    "horizon": "Mean event-free time is compared up to this time. "
    "Default: the last time that a fifth of each arm reaches.",
    "better": "Whether a higher or a lower mean, risk or time is good for the patient. "
    "Only the team knows. If it is not given, a command assumes higher, but lower for a binary "
    "event, and says so.",
    "assumed": "Options that were left to their default and not chosen. A result's options carry "
    "it, so that a rerun says the same.",
    "covariates": "Baseline variables that define subgroups and adjust the estimates. "
    "Use nothing that was measured after randomisation.",
    "where": "Analyse only the rows that meet this filter, such as PARAMCD=OS & ITTFL=Y.",
    "id": "The patient identifier, used to refuse repeated patients. Default: found by its name. "
    "With 'none', every row is taken to be another patient.",
    "strata": "The columns by which randomisation was stratified.",
    "probability": "The chance of being randomised to the treated arm. "
    "Default: the observed share in each stratum.",
    "depth": "The most variables that one subgroup combines, from 1 to 4. Default: 2.",
    "min_per_arm": "A subgroup needs this many patients in each arm. Default: 10.",
    "unions": "Also screen pairs of levels joined with 'or'.",
    "cuts": "Cut points for numeric variables, such as age=40,65; bmi=30. Default: tertiles.",
    "merge": "Levels that count as one, such as ecog=1+2; race=Asian+Other.",
    "categorical": "Numeric columns whose values are levels, such as the codes of sites.",
    "missing_level": "Treat a missing value as a level. Otherwise the patient is in no level "
    "of that variable, and stays in the analysis.",
    "scale": "The scale of the effect: difference (default), or ratio for an odds or hazard ratio.",
    "kind": "The kind of outcome. Default: the one that the other options imply.",
    "measure": "The measure of the effect, such as risk_ratio. Default: the one of the scale.",
    "competing": "The values of the outcome that are competing events.",
    "exposure": "The column with the follow-up of a count. With an event value, a row is an event.",
    "order": "The values of an ordinal outcome, lowest first.",
    "visit": "With a row for each visit: the column that names the visit.",
    "at": "The visit that is analysed.",
    "earlier": "With a column for each visit: the outcome's earlier columns, in order of time.",
    "baseline": "The column with the outcome's baseline value.",
    "cluster": "The column of the units that were randomised, if those were not the patients.",
    "reference": "How the bands are calibrated: rerandomization (default), studentized, "
    "permutation, integration, bonferroni or bonferroni_means.",
    "compare": "Also report the global test by every other reference distribution.",
    "draws": "Random draws or bootstrap samples. More resolve smaller p-values. Default: 10,000; "
    "1,000 for adjust and the omnibus test's censored bootstrap.",
    "calibration": "How the omnibus test finds its p-value: bootstrap or rerandomization. Default: "
    "rerandomization for events, and for a skewed outcome with unequal arms.",
    "folds": "Folds for cross-fitting the outcome models. Default: 5.",
    "learners": "The outcome models to stack: lasso, forest and boosting (default: all), or none.",
    "seed": "Fixes the folds and the draws. Default: 1.",
    "adjust_for": "Baseline variables to adjust for, or none. Default: chosen from the data for "
    "omnibus, none for simultaneous, and the covariates for adjust.",
    "subgroup": "A subgroup, as an expression such as age>40 & race=1.",
    "subgroups": "Subgroups as expressions. 'all' is the whole trial, and !(age>40) a complement.",
    "post_hoc": "Subgroups that were chosen after seeing the data. They are marked, since the "
    "intervals do not account for that search.",
    "endpoints": "Endpoints, such as: score; died,event=1; status,event=1,time=days; "
    "falls,model=poisson. JSON is read too.",
    "separate_arms": "Compare each treated arm with the control, and do not pool them.",
    "joint": "Fit one model with all the subgroups, and not one for each.",
    "alternative": "Whether treated minus control is tested as two-sided (default), greater than "
    "0 or less than 0.",
    "df": "Degrees of freedom of the joint t distribution: individual (each model's own, the "
    "default), min, max or normal.",
    "level": "The confidence level of the intervals. Default: 0.95.",
    "overrule": "The keys of doubts that the team sets aside. The result says that it did.",
}

# What the page calls the control of each option, also in messages.
CONTROLS = {
    "sheet": "Sheet or data frame",
    "header_row": "Line of the header",
    "encoding": "Encoding",
    "delimiter": "Separator",
    "decimal": "Decimal sign",
    "detection_limit": "Values such as <0.5",
    "missing": "More missing values",
    "keep_na": "Columns in which NA is a level",
    "keep_case": "Keep levels that differ in capitals apart",
    "id": "Patient identifier",
    "where": "Row filter",
    "arm": "Arm column",
    "treated": "Treated",
    "control": "Control",
    "outcome": "Outcome column",
    "event": "Event value",
    "time": "Time column",
    "horizon": "Horizon",
    "better": "Good for the patient",
    "kind": "Kind of outcome",
    "scale": "Measure of the effect",
    "measure": "Measure of the effect",
    "competing": "Competing events",
    "exposure": "Follow-up column",
    "order": "Order, lowest first",
    "visit": "Visit column",
    "at": "Analysed visit",
    "earlier": "Columns of earlier visits",
    "baseline": "Baseline value",
    "cluster": "Randomised clusters",
    "covariates": "Baseline variables",
    "depth": "Most variables per subgroup",
    "min_per_arm": "Fewest patients per arm",
    "cuts": "Cut points",
    "merge": "Levels to merge",
    "categorical": "Each value is a level",
    "strata": "Strata",
    "probability": "Chance of treatment",
    "reference": "Reference distribution",
    "draws": "Draws",
    "folds": "Folds",
    "seed": "Seed",
    "learners": "Outcome models",
    "unions": "Add pairs joined with “or”",
    "missing_level": "Treat missing as a level",
    "calibration": "Calibration",
    "adjust_for": "Adjust for",
    "subgroup": "Subgroup",
    "subgroups": "Subgroups",
    "post_hoc": "Picked from the funnel",
    "endpoints": "Endpoints",
    "separate_arms": "Compare each arm separately",
    "joint": "Model the subgroups jointly",
    "alternative": "Alternative",
    "df": "Degrees of freedom",
    "overrule": "Overrule",
}


def worded(message: str) -> str:
    """A message of the engine's, with the name of the control in place of each `option`."""
    return re.sub(
        r"`(\w+)`", lambda one: f"“{CONTROLS[one[1]]}”" if one[1] in CONTROLS else one[0], message
    )
