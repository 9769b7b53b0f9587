"""The line link between two real processes."""

import pytest

from tests.support.opcua_line import two_interlockings
from tests.support.processes import wait_until


@pytest.mark.slow
@pytest.mark.rule("B8")
def test_a_cut_link_closes_the_exit_and_the_block_comes_back_as_both_remember_it(tmp_path):
    with two_interlockings(tmp_path) as line:
        rar, est = line.rar, line.est
        line.open_the_exit()
        est.until("EST.RAR.block", "incoming")

        line.set_cut(True)
        rar.until("RAR.EST.block", "no_data")
        assert rar.read("RAR.S1/1.aspect") == "stop"
        wait_until(lambda: not line.room.outputs()["RAR.S1/1.green"])
        est.until("EST.RAR.block", "no_data")
        rar.do("M RAR M1 S1/3")
        rar.until("RAR.M1.aspect", "shunt")

        line.set_cut(False)
        rar.until("RAR.EST.block", "outgoing")
        est.until("EST.RAR.block", "incoming")
        assert rar.read("RAR.S1/1.aspect") == "stop"
        line.open_the_exit()
