import itertools
import os
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

from tests.consumers.runners.kafka.harness import Deployment, QuickProcess, secured_broker
from tests.offline import sitecustomize as offline
from tests.support import program

pytest_plugins = ["tests.quick"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

_numbers = itertools.count()


def pytest_configure(config):
    """Guard this process, and through PYTHONPATH those that it starts."""
    handle, os.environ[offline.RECORD] = tempfile.mkstemp(prefix="jumpwatch-connections-")
    os.close(handle)
    config.add_cleanup(Path(os.environ[offline.RECORD]).unlink)
    paths = [str(Path(offline.__file__).parent), os.environ.get("PYTHONPATH")]
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    offline.install()


@pytest.fixture(autouse=True)
def beyond_loopback():
    """Fails a test that tried to reach another machine, even if the error was swallowed."""
    record = Path(os.environ[offline.RECORD])
    yield record
    if hosts := record.read_text().split():
        record.write_text("")
        pytest.fail(f"The test tried to contact {', '.join(sorted(set(hosts)))}.")


@pytest.fixture(scope="session")
def broker(tmp_path_factory):
    for name in ("java", "mvn", "openssl"):
        program(name)
    started = secured_broker(tmp_path_factory.mktemp("broker"))
    started.start()
    yield started
    started.stop()


@pytest.fixture
def kafka(broker, tmp_path):
    """A deployment with a topic prefix of its own."""
    deployment = Deployment(broker, f"test{next(_numbers)}", tmp_path, QuickProcess)
    yield deployment
    deployment.close()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that need the broker share one, in one worker, and start first because they mostly wait."""
    for item in items:
        if "broker" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.xdist_group("kafka"))
    items.sort(key=lambda item: not item.get_closest_marker("xdist_group"))
