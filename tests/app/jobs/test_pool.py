import os
import threading
from contextlib import closing
from functools import partial

import pytest

from app.jobs import worker
from app.jobs.pool import JobPool
from app.jobs.worker import LocalRunner
from benchmarks.serving import wait_for
from engine import InputError
from tests.app import works

pytestmark = pytest.mark.slow


def test_the_pool_and_its_queue_are_bounded(tmp_path):
    endings = {}

    def submit(key):
        pool.submit(key, partial(works.until, tmp_path / "go"), partial(endings.__setitem__, key))

    with closing(JobPool(LocalRunner(None, 600, 4000), 2, most_waiting=2)) as pool:
        for key in "abcda":
            submit(key)
        wait_for(lambda: pool.status("a").fraction == pool.status("b").fraction == 0.5)
        assert [pool.status(key).state for key in "cd"] == ["queued", "queued"]
        with pytest.raises(InputError, match="Too many analyses are waiting"):
            submit("e")
        pool.cancel("c")
        assert endings.pop("c").state == "cancelled"
        (tmp_path / "go").touch()
        wait_for(lambda: len(endings) == 3)
    processes = {int(ending.result) for ending in endings.values()}
    assert len(processes) == 2
    assert os.getpid() not in processes


def test_the_pool_outlives_every_kind_of_failure(tmp_path):
    def run(work, save=None):
        endings = []
        pool.submit("job", work, save or endings.append)
        wait_for(lambda: not (status := pool.status("job")) or not status.live)
        return endings[0] if endings else pool.status("job")

    def full_disk(ending):
        raise OSError("No space left on device")

    quick = partial(works.until, tmp_path)
    with closing(JobPool(LocalRunner(None, 600, 4000), 1)) as pool:
        assert run(works.refuse).message == "Cause. Remedy."
        crashed = run(works.crash).message
        assert "(KeyError)" in crashed
        assert "patient's" not in crashed
        died = run(works.die)
        assert died.crashed
        assert "stopped (exit status 9)" in died.message
        assert "memory" not in died.message
        assert "could not be saved. No space left" in run(quick, full_disk).message
        assert run(quick).state == "done"


def test_people_take_turns_and_see_their_place(tmp_path):
    order = []

    def submit(key):
        work = partial(works.until, tmp_path / "go")
        pool.submit(key, work, lambda _: order.append(key), account=key[0])

    with closing(JobPool(LocalRunner(None, 600, 4000), 1, most_waiting=6)) as pool:
        submit("a1")
        wait_for(lambda: pool.status("a1").state == "running")
        for key in ("a2", "a3", "a4", "b1", "b2"):
            submit(key)
        with pytest.raises(InputError, match="Too many"):
            submit("a5")
        assert pool.status("b1").message == "Number 1 in the queue"
        assert pool.status("a4").message == "Number 5 in the queue"
        (tmp_path / "go").touch()
        wait_for(lambda: len(order) == 6)
    assert order == ["a1", "b1", "a2", "b2", "a3", "a4"]


@pytest.mark.parametrize(("limits", "words"), [((1, 4000), "1 seconds"), ((600, 20), "20 MB")])
def test_a_job_is_stopped_at_its_limits(tmp_path, limits, words):
    with closing(LocalRunner(None, *limits)) as runner:
        ending = runner.run(partial(works.until, tmp_path / "never"), print, threading.Event())
    assert (ending.state, f"its limit of {words}" in ending.message) == ("failed", True)


@pytest.mark.parametrize(("kills", "words"), [([3, 3], "(signal 9,"), ([3, 4], "lack of memory")])
def test_a_killed_process_is_blamed_on_memory_only_if_linux_says_so(monkeypatch, kills, words):
    monkeypatch.setattr(worker, "_kills_for_memory", iter(kills).__next__)
    process = worker.Worker(None)
    process._process.kill()
    assert words in process.run(works.die, print, threading.Event(), 600, 4000).message


def test_analyses_leave_a_place_for_a_file_and_no_more_than_that(tmp_path):
    def submit(key, kind):
        pool.submit(key, partial(works.until, tmp_path / key), ended.append, kind=kind)

    def states():
        return [status and status.state for status in map(pool.status, "abcxy")]

    ended = []
    with closing(JobPool(LocalRunner(None, 600, 4000), 2, most_waiting=1)) as pool:
        for key in "abc":
            submit(key, "analyses")
        for key in "xy":
            submit(key, "files")
        wait_for(lambda: states() == ["running", "running", "queued", "running", "queued"])
        assert pool.status("y").message == "Number 1 in the queue"
        (tmp_path / "x").touch()
        wait_for(lambda: states() == ["running", "running", "queued", None, "running"])
        for key in "abcy":
            (tmp_path / key).touch()
        wait_for(lambda: len(ended) == 5)
