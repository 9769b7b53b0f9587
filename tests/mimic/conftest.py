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
def shared_rig():
    with Rig(play("normalise"), simulated=True) as rig:
        yield rig


@pytest.fixture(scope="module")
def url(shared_rig):
    with mimic_process(shared_rig.url) as process:
        yield process.url


@pytest.fixture
def rig(shared_rig):
    """Río Arlanzón, ready for traffic. Time passes only as the test plays it."""
    shared_rig.reset()
    return shared_rig


@pytest.fixture
def mimic(browser, rig, url):
    with open_mimic(browser, url) as mimic:
        mimic.expect_health("live", *rig.logic.stations)
        yield mimic
