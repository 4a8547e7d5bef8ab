"""Variables that are meant for another program's Celery do not redirect ours."""

import os
from contextlib import closing

import pytest

from app.jobs import broker
from app.settings import Settings
from benchmarks.serving import wait_for
from tests.app.jobs.brokers import SECRET, Broker

pytestmark = pytest.mark.slow


def test_server_and_worker_meet_at_our_broker(tmp_path, monkeypatch):
    with Broker(tmp_path) as site:
        another_database = site.url.removesuffix("0") + "1"
        foreign = dict.fromkeys(
            [f"CELERY_BROKER_{name}" for name in ("URL", "READ_URL", "WRITE_URL")], another_database
        )
        foreign |= dict.fromkeys(
            ["CELERY_RESULT_BACKEND", "CELERY_LOADER", "CELERY_CONFIG_MODULE"], "not_installed"
        )
        monkeypatch.setattr(os, "environ", {**os.environ, **foreign})
        worker_environment = dict(os.environ, DJANGO_SETTINGS_MODULE="not_installed")

        with closing(broker.celery_app(Settings(broker_url=site.url))) as celery:
            celery.send_task(broker.TASK, ["subfunnel:job:withdrawn", "", "", ""])
        assert site.redis.llen("celery") == 1

        monkeypatch.setattr(os, "environ", worker_environment)
        worker = site.worker("worker", worker_secret=SECRET)
        wait_for(lambda: worker.poll() is not None or not site.redis.llen("celery"))
        assert worker.poll() is None
        assert list(site.redis.info("keyspace")) == ["db0"]
        assert "Django" not in (tmp_path / "worker.log").read_text()
