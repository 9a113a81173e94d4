import os
import signal
from pathlib import Path

# Test workers run side by side, and small problems gain nothing from threads.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "agg")

import hypothesis
import pytest

# A shell starts a background job deaf to Ctrl-C, and the tests of interruption would then never end.
signal.signal(signal.SIGINT, signal.default_int_handler)

hypothesis.settings.register_profile("quick", derandomize=True, deadline=None, max_examples=20, database=None)
hypothesis.settings.load_profile("quick")


@pytest.fixture(scope="session")
def shared():
    """The folder that holds ``data/`` and ``reference/``."""
    folder = os.environ.get("BAYESEL_TEST_DATA")
    if not folder:
        pytest.skip("BAYESEL_TEST_DATA is not set")
    return Path(__file__).parent.parent.joinpath(folder).resolve()


@pytest.fixture
def command(capsys):
    """Run the command line in this process. Returns its exit status, output and errors."""
    from bayesel.cli import main

    def run(*arguments):
        try:
            main([str(argument) for argument in arguments])
            status = 0
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run
