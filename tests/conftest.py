import tempfile

import matplotlib
import pytest
from hypothesis import HealthCheck, configuration, settings
from hypothesis.internal.conjecture import providers

from delaymargin.cli import run

matplotlib.use("Agg")
_HYPOTHESIS_HOME = tempfile.TemporaryDirectory()
configuration.set_hypothesis_home_dir(_HYPOTHESIS_HOME.name)
# Hypothesis mixes in constants from whichever local modules are loaded, which would make the
# examples depend on how the tests are shared among workers.
providers.is_local_module_file = lambda path: False
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.register_profile(
    "long", settings.get_profile("seeded"), derandomize=False, max_examples=3000
)
settings.register_profile("fresh", settings.get_profile("seeded"), derandomize=False)
settings.load_profile("seeded")


@pytest.fixture
def command(capsys):
    """Runs the command in this process and returns (status, stdout, stderr)."""

    def call(*arguments):
        status = run([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return call
