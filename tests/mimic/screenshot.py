"""Makes the README's picture: `python -m tests.mimic.screenshot [STATION...] [-o FILE]`.

With stations named, it pictures them at rest instead.
"""

import argparse
from pathlib import Path

from tests.support.browser import chromium, mimic_process, open_mimic
from tests.support.opcua import Rig
from tests.support.scenarios import play
from tests.support.worlds import THE_LINE

PICTURE = Path(__file__).parents[2] / "docs" / "mimic.png"
SCENE = [
    "train 4127 on EST.CV1 even",
    "train 5340 on BUR.CV5 even",
    "train 8703 from RAR.MAD express",
    "I RAR E1 S1/3",
    "I EST S2/1 RAR",
    "M BUR S1/3 M1C",
    "I BUR S2/5 EST",
    "BS EST M2",
    "CSP RAR MAD",
]


def picture(stations, scene, path):
    with (
        Rig(play("normalise", *stations), simulated=True) as rig,
        mimic_process(rig.url) as server,
        chromium() as browser,
        open_mimic(browser, server.url, viewport={"width": 1500, "height": 820}) as mimic,
    ):
        mimic.expect_health("live", *rig.logic.stations)
        for step in scene:
            if step.startswith("train"):
                rig.play(f"{step}\nwait 5s\n" + "\n".join(f"do RA {id_}" for id_ in alarmed(rig)))
            else:
                mimic.command(step)
        rig.play("wait 9s")
        mimic.page.evaluate("document.activeElement.blur()")
        mimic.page.wait_for_timeout(1500)
        mimic.page.wait_for_selector("body:not(.dim)")
        mimic.page.screenshot(path=path)


def alarmed(rig):
    return [id_ for id_ in rig.logic.stations if rig.bench.read(f"{id_}.alarms_unacknowledged")]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stations", nargs="*", type=Path)
    parser.add_argument("-o", dest="output", type=Path, default=PICTURE)
    options = parser.parse_args()
    texts = [path.read_text(encoding="utf-8") for path in options.stations]
    picture(texts or THE_LINE, [] if texts else SCENE, options.output)
