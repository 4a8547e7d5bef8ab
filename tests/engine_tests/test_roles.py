import pytest

import engine
from tests.support import QUICK


def test_inspect(table):
    columns = engine.inspect(table.assign(seen="2020-01-0" + table["stage"].astype(str)))["columns"]
    kinds = {column["name"]: column["kind"] for column in columns}
    assert [kinds[name] for name in ("patient", "age", "sex", "stage", "seen")] == [
        "identifier",
        "numeric",
        "binary",
        "categorical",
        "date",
    ]
    assert [column["missing"] for column in columns[:-1]] == table.isna().sum().tolist()


def test_proposed_roles_on_actg(actg, actg_reference):
    roles = engine.propose_roles(actg)
    assert set(roles.pop("covariates")) == {*actg_reference["covariates"], "preanti", "strat"}
    arms = {"id": "pidnum", "arm": "arms", "treated": ["1"], "control": ["0"]}
    assert roles == {**arms, "outcome": "cens", "time": "days", "event": "1"}


def test_cnsr_zero_is_proposed_as_the_event(table):
    table = table.rename(columns={"status": "CNSR", "days": "AVAL", "arm": "TRT01P"})
    roles = engine.propose_roles(table)
    assert [roles[name] for name in ("outcome", "event", "time")] == ["CNSR", "0", "AVAL"]
    assert (roles["treated"], roles["control"]) == (["drug"], ["placebo"])


@pytest.mark.parametrize(
    ("name", "label", "warning"),
    [
        ("DISCONFL", None, "discontinuation"),
        ("x", "Completers of Week 8", "discontinuation"),
        ("TRTDURD", None, "exposure"),
        ("Treatment duration", None, "exposure"),
        ("best_response", None, "an outcome"),
        ("DTHFL", None, "an outcome"),
        ("pain week 12", None, "a later visit"),
        ("prior response", None, None),
        ("x", "Duration of Disease (Months)", None),
    ],
)
def test_what_looks_post_baseline_is_not_proposed_and_gives_a_warning(table, name, label, warning):
    table = table.rename(columns={"stage": name})
    table.attrs["labels"] = {name: label} if label else {}
    assert (name in engine.propose_roles(table)["covariates"]) == (warning is None)
    warnings = engine.screen(
        table, **{**QUICK, "covariates": ["sex", name]}, outcome="score"
    ).warnings
    assert [warning in text for text in warnings] == [True] * (warning is not None)


def test_dates_identifiers_and_near_copies_of_the_arm(table):
    table["seen"] = "2020-01-0" + table["stage"].astype(str)
    table["taken"] = table["arm"].mask(table.index < 9, "drug")
    assert not {"seen", "taken", "patient"} & set(engine.propose_roles(table)["covariates"])
    result = engine.screen(table, **{**QUICK, "covariates": "sex,seen,taken"}, outcome="score")
    assert "holds dates" in result.warnings[0]
    assert "'taken' differs between the arms" in result.warnings[1]
