"""A standby pair as real processes."""

import shutil
from random import Random

import pytest

from tests.campaigns.takeovers import standby_pair, take_over
from tests.support.processes import http_get, softplc, wait_until
from tests.support.signal_room import Room, etcd

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not shutil.which("etcd"), reason="needs etcd (etcd-server)"),
]


def test_a_pair_survives_each_instance_in_turn_and_is_safe_without_etcd(tmp_path):
    with etcd(tmp_path) as server, Room(tmp_path) as room, standby_pair(room, server.port) as pair:
        waiting = pair.standby.process
        assert http_get(f"{waiting.metrics}/healthz")[0] == 200
        assert http_get(f"{waiting.metrics}/readyz")[0] == 503
        sent = softplc("send", "BS RAR E1", "--server", waiting.url)
        assert sent.returncode
        assert "standby" in sent.stdout + sent.stderr

        take_over(pair, "freeze", Random(1))

        operator = pair.operator
        operator.do("I RAR E1 S1/1")
        wait_until(lambda: room.outputs()["RAR.E1.yellow"])
        assert pair.active.process.stop() == 0
        pair.hand_over()
        wait_until(lambda: room.outputs()["RAR.E1.yellow"])

        pair.active.to_etcd.cut = True
        wait_until(room.is_safe)
        operator.until("Interlocking.role", "standby")
        pair.active.to_etcd.cut = False
        operator.until("Interlocking.role", "active")
        # Nobody was watching the railway meanwhile, so this is a start and not a takeover.
        operator.until("RAR.awaiting_reset", True)
        assert (operator.read("RAR.CV1.locked"), room.is_safe()) == ("train", True)
