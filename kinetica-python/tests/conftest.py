import os
import subprocess
import sys
import textwrap
import time
from contextlib import ExitStack
from pathlib import Path

import pytest
from kinetica_connector.testing import MockKinetica

PATIENCE_SECONDS = 120


@pytest.fixture(autouse=True, scope="session")
def no_server_from_the_environment():
    with pytest.MonkeyPatch.context() as patch:
        for name in ("KINETICA_URL", "KINETICA_USER", "KINETICA_PASSWORD"):
            patch.delenv(name, raising=False)
        yield


@pytest.fixture
def start_mock():
    """Starts mocks that stop when the test ends."""
    with ExitStack() as mocks:
        yield lambda **arguments: mocks.enter_context(MockKinetica(**arguments))


@pytest.fixture
def mock(start_mock):
    return start_mock(strict_routing=True)


@pytest.fixture
def serve(start_mock, monkeypatch):
    """Starts a mock, and makes it the server of every call that names none."""

    def start(**arguments):
        mock = start_mock(strict_routing=True, **arguments)
        monkeypatch.setenv("KINETICA_URL", mock.url)
        return mock

    return start


@pytest.fixture
def server(serve):
    return serve()


@pytest.fixture(scope="session")
def shared_data():
    folder = os.environ.get("KINETICA_TEST_DATA")
    if not folder:
        pytest.skip("KINETICA_TEST_DATA is not set")
    return Path(folder)


@pytest.fixture
def wait_until():
    def wait(condition):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not condition():
            assert time.monotonic() < deadline, "the condition never held"
            time.sleep(0.01)

    return wait


@pytest.fixture
def run_script(tmp_path):
    """Runs Python in a process of its own, which must succeed, and gives what it wrote."""

    def run(source):
        script = tmp_path / "script.py"
        script.write_text(textwrap.dedent(source))
        done = subprocess.run(
            [sys.executable, script],
            cwd=tmp_path,
            capture_output=True,
            text=True,
            timeout=PATIENCE_SECONDS,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done

    return run
