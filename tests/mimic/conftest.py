import pytest

from tests.support.browser import chromium, mimic_process, open_mimic
from tests.support.opcua import Rig
from tests.support.scenarios import play


# Playwright's event loop would be in the way of other modules' tests if it outlived a module.
@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def served():
    with Rig(play("normalise"), simulated=True) as rig, mimic_process(rig.url) as process:
        yield rig, process.url


@pytest.fixture
def rig(served):
    """Río Arlanzón, ready for traffic. Time passes only as the test plays it."""
    served[0].reset()
    return served[0]


@pytest.fixture
def mimic(browser, rig, served):
    with open_mimic(browser, served[1]) as mimic:
        mimic.expect_health("live", "RAR")
        yield mimic
