import fcntl
import itertools
import json
import os
import shutil
import signal
import tempfile
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from tests.consumers.runners.kafka.harness import Deployment, QuickProcess, secured_broker
from tests.offline import sitecustomize as offline
from tests.support import program

pytest_plugins = ["tests.quick"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

SHARED = "JUMPWATCH_TESTS_SHARED"  # names a folder that all workers see

_numbers = itertools.count()


def pytest_configure(config):
    """Guard this process, and through PYTHONPATH those that it starts."""
    handle, os.environ[offline.RECORD] = tempfile.mkstemp(prefix="jumpwatch-connections-")
    os.close(handle)
    config.add_cleanup(Path(os.environ[offline.RECORD]).unlink)
    paths = [str(Path(offline.__file__).parent), os.environ.get("PYTHONPATH")]
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    offline.install()
    if not hasattr(config, "workerinput"):
        os.environ[SHARED] = tempfile.mkdtemp(prefix="jumpwatch-broker-")
        config.add_cleanup(_stop_the_shared_broker)


@pytest.fixture(autouse=True)
def beyond_loopback():
    """Fails a test that tried to reach another machine, even if the error was swallowed."""
    record = Path(os.environ[offline.RECORD])
    yield record
    if hosts := record.read_text().split():
        record.write_text("")
        pytest.fail(f"The test tried to contact {', '.join(sorted(set(hosts)))}.")


@pytest.fixture(scope="session")
def broker(tmp_path_factory, worker_id):
    """One for the whole run. Of several workers the first starts it, and their controller stops it."""
    for name in ("java", "mvn", "openssl"):
        program(name)
    if worker_id == "master":
        started = secured_broker(tmp_path_factory.mktemp("broker"))
        started.start()
        yield started
        started.stop(signal.SIGKILL)
        return
    folder = Path(os.environ[SHARED])
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "broker.json").exists():
            started = secured_broker(folder)
            started.start()
            known = ("pid", "address", "secure_address", "mutual_address", "certificate", "key")
            (folder / "broker.json").write_text(json.dumps({k: str(getattr(started, k)) for k in known}))
    yield SimpleNamespace(**json.loads((folder / "broker.json").read_text()))


def _stop_the_shared_broker():
    folder = Path(os.environ[SHARED])
    with suppress(FileNotFoundError, ProcessLookupError):
        os.kill(int(json.loads((folder / "broker.json").read_text())["pid"]), signal.SIGKILL)
    shutil.rmtree(folder, ignore_errors=True)


@pytest.fixture
def kafka(broker, tmp_path, worker_id):
    """A deployment with a topic prefix of its own."""
    deployment = Deployment(broker, f"test{next(_numbers)}{worker_id}", tmp_path, QuickProcess)
    yield deployment
    deployment.close()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file stays on one worker, which makes its fixtures once.

    Tests on Kafka mostly wait, so they go singly, spread among the others. The longest comes first.
    """
    on_kafka = [item for item in items if "broker" in getattr(item, "fixturenames", ())]
    files = {}
    for item in items:
        if item not in on_kafka:
            name = item.nodeid.partition("::")[0]
            item.add_marker(pytest.mark.xdist_group(name))
            files.setdefault(name, []).append(item)
    places = [(n / len(files), tests) for n, tests in enumerate(files.values())]
    places += [(0.7 * n / len(on_kafka), [item]) for n, item in enumerate(on_kafka)]
    items[:] = [item for _, tests in sorted(places, key=lambda place: place[0]) for item in tests]
    items.sort(key=lambda item: "three_brokers" not in getattr(item, "fixturenames", ()))
