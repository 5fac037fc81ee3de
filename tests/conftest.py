import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.support.brokers import MOSQUITTO, Embedded, Mosquitto, Subscriber
from tests.support.process import DaemonProcess

# The mutation tester runs a test many times in one process, and slowly. Neither is a failure.
UNCHECKED = (HealthCheck.differing_executors, HealthCheck.too_slow)
settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    max_examples=30,
    database=None,
    suppress_health_check=UNCHECKED,
)
settings.load_profile("quick")


def pytest_collection_modifyitems(items):
    for item in items:
        if "corpus" in item.fixturenames:
            item.add_marker(pytest.mark.slow)


def pytest_sessionfinish(session):
    """CI has everything that a test can need, so there a skipped test is a failure."""
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("VITALRADAR_NO_SKIPS") and reporter and reporter.stats.get("skipped"):
        reporter.write_line("\nERROR: tests were skipped, and VITALRADAR_NO_SKIPS is set")
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.fixture(scope="session")
def corpus():
    if not os.environ.get("VITALRADAR_CORPUS"):
        pytest.skip("set VITALRADAR_CORPUS to the folder of recordings")
    return Path(os.environ["VITALRADAR_CORPUS"]).resolve()


@pytest.fixture
def broker(tmp_path):
    """Running: a real mosquitto where one is installed, otherwise the embedded broker."""
    own = Mosquitto(tmp_path) if MOSQUITTO else Embedded()
    own.start()
    yield own
    own.kill()


@pytest.fixture
def mosquitto(tmp_path):
    """Not yet started, for tests that kill, freeze or configure it."""
    if not MOSQUITTO:
        pytest.skip("needs mosquitto")
    own = Mosquitto(tmp_path)
    yield own
    own.kill()


@pytest.fixture
def subscribe():
    opened = []

    def open_one(port, *topics, **options):
        opened.append(Subscriber(port, *topics, **options))
        return opened[-1]

    yield open_one
    for subscriber in opened:
        subscriber.close()


@pytest.fixture
def daemon(tmp_path):
    """Starts `vitalradar run` on the given config keys."""
    started = []

    def start(**config):
        started.append(DaemonProcess(tmp_path, **config))
        return started[-1]

    yield start
    for process in started:
        process.kill()
