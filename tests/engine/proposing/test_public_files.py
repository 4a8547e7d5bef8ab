"""The proposals for the public files and those with faults, against their answer key."""

import pytest

import engine
from benchmarks.proposal_key import KEYS
from benchmarks.proposal_score import score, score_nameless
from benchmarks.proposals import files
from tests.support import public_file


@pytest.mark.slow
@pytest.mark.parametrize("folder", KEYS)
def test_no_role_is_wrong_and_nine_in_ten_are_filled(folder):
    public_file(folder)
    scores = {}
    for name, table, key in files(folder):
        proposal = engine.propose(table)
        scores[name] = score(table, proposal.options, key)
        assert scores[name].wrong == score_nameless(table, key).wrong == [], name
        assert engine.propose_roles(table.assign(note=1)) == proposal.options, name
        if len(table) < 1000:
            assert engine.propose(table.sample(frac=1, random_state=0)) == proposal, name
    assert len(scores) >= len(KEYS[folder]) - 3  # the reader may refuse a file, or ask for a sheet
    assert sum(len(one.open) for one in scores.values()) <= 0.1 * sum(
        one.plain for one in scores.values()
    )


def test_actg(actg, actg_reference):
    roles = engine.propose_roles(actg)
    assert set(roles.pop("covariates")) == {*actg_reference["covariates"], "preanti", "strat"}
    arms = {"id": "pidnum", "arm": "arms", "control": ["0"]}
    assert roles == {**arms, "outcome": "cens", "time": "days", "event": "1"}
