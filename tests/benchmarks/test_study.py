import json
import os

import numpy as np
import pytest

from benchmarks.study import Study, _pool, share


def study(folder, keep=False):
    return Study([], folder, trials=None, quick=False, keep=keep)


def test_a_run_resumes_and_redoes_a_line_that_was_cut_short(tmp_path):
    assert study(tmp_path).repeat("cell", np.square, 3).tolist() == [0, 1, 4]
    file = tmp_path / "cell.jsonl"
    file.write_text(file.read_text()[:-2])
    assert study(tmp_path).repeat("cell", np.negative, 4).tolist() == [0, 1, -2, -3]
    assert study(tmp_path).repeat("cell", np.square, 4).tolist() == [0, 1, -2, -3]


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot fork")
def test_the_workers_hold_no_pipe_of_their_parent(tmp_path):
    _pool.cache_clear()
    reader, writer = os.pipe()
    study(tmp_path).repeat("cell", np.square, 2)
    os.close(writer)
    os.set_blocking(reader, False)
    assert os.read(reader, 1) == b""  # the end; with a writer left, this raises
    os.close(reader)


@pytest.mark.parametrize(("version", "keep", "used"), [(1, False, 0), (1, True, 1), (2, True, 0)])
def test_results_of_other_code_count_only_on_request(tmp_path, version, keep, used):
    line = {"format": version, "code": "other", "trial": 0, "values": 1}
    (tmp_path / "cell.jsonl").write_text(json.dumps(line))
    assert study(tmp_path, keep).once("cell", lambda quick: 0) == used


def test_a_quick_timing_never_stands_in_for_a_real_one(tmp_path):
    assert Study([], tmp_path, trials=None, quick=True, keep=False).once("cell", int) == 1
    assert study(tmp_path).once("cell", int) == 0


def test_a_share_has_its_binomial_error():
    assert share(np.arange(900) < 90) == "0.100 ± 0.010"
