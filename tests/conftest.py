import gc
import json

import pytest

import engine
from tests.app.hosting.provider import running_provider
from tests.support import public_file, small_trial


def pytest_collection_finish():
    gc.freeze()  # or every full collection would search all the libraries that the tests import


@pytest.fixture
def table():
    return small_trial()


@pytest.fixture(scope="module")
def provider():
    with running_provider() as server:
        yield server


@pytest.fixture(scope="session")
def actg():
    return engine.read_table(public_file("trials/actg175.csv"))


@pytest.fixture(scope="session")
def actg_reference():
    return json.loads(public_file("reference/actg175.json").read_text())


@pytest.fixture(scope="session")
def actg_options(actg_reference):
    return {"arm": "arms", "treated": 1, "control": 0, "covariates": actg_reference["covariates"]}
