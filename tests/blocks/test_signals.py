"""Rules S: aspects and lamps."""

import pytest

from softplc.station.aspects import Aspect
from tests.support.layouts import sketch
from tests.support.rules import edited, ready, rule

LAMPS = ("red", "green", "yellow", "white", "blue", "indicator", "flash")
WITH_EVERY_LAMP = "lamps: [red, green, yellow, white, blue, indicator], speed: 60"


def lit(bench, signal):
    cabinet = bench.cabinet(signal)
    outputs = cabinet.logic.outputs(cabinet.state)
    return " ".join(lamp for lamp in LAMPS if outputs.get(f"{signal}.{lamp}"))


def showing(aspect):
    """E1, with a table that makes it show this aspect for a through route."""
    keys = f"at: e1, {WITH_EVERY_LAMP}, own: {{straight: {aspect}}},"
    return edited("rio_arlanzon", ("at: e1,", keys))


@rule("S1")
def test_the_order_of_aspects():
    assert " ".join(Aspect) == (
        "dark stop call_on shunt ertms on_sight caution preliminary_caution reduce_speed "
        "conditional_clear clear"
    )


@rule("S1", "S2")
@pytest.mark.parametrize(
    ("aspect", "lamps"),
    [
        ("stop", "red"),
        ("call_on", "red white flash"),
        ("shunt", "red white"),
        ("ertms", "red blue"),
        ("on_sight", "red yellow"),
        ("caution", "yellow"),
        ("preliminary_caution", "yellow indicator"),
        ("reduce_speed", "green yellow indicator"),
        ("conditional_clear", "green flash"),
        ("clear", "green"),
    ],
)
def test_the_lamps_of_each_aspect(aspect, lamps):
    bench = ready(f"do I RAR E1 EST\nwait 3s\nexpect RAR.E1.aspect {aspect}", showing(aspect))
    assert lit(bench, "RAR.E1") == lamps


@rule("S2", "S3")
@pytest.mark.parametrize(
    ("routes", "distant", "entry"),
    [
        ([], "caution", "stop"),
        (["R RAR E1 S1/1"], "caution", "call_on"),
        (["ER RAR E1 EST"], "caution", "ertms"),
        (["I RAR E1 S1/1"], "clear", "caution"),
        (["I RAR E1 S1/1", "M RAR S1/1 EST"], "clear", "caution"),
        (["I RAR E1 S1/1", "I RAR S1/1 EST"], "clear", "clear"),
        (["I RAR E1 S1/3"], "reduce_speed", "caution"),
        (["I RAR E1 S1/3", "I RAR S1/3 EST"], "reduce_speed", "caution"),
    ],
)
def test_aspects_follow_the_next_signal(routes, distant, entry):
    setting = "\n".join(f"do {route}" for route in routes)
    ready(f"{setting}\nwait 3s\nexpect RAR.E1.aspect {entry}\nexpect RAR.E'1.aspect {distant}")


@rule("S2")
def test_the_table_for_the_next_signal_can_be_set():
    keys = "at: mad, speed: 60, after: {caution: preliminary_caution},"
    steps = "do I RAR E1 S1/1\nwait 3s\nexpect RAR.E'1.aspect preliminary_caution"
    ready(steps, edited("rio_arlanzon", ("at: mad, into", f"{keys} into")))


@rule("S3")
@pytest.mark.parametrize("split", [False, True])
def test_an_exit_signal_needs_the_whole_line_and_a_lit_signal_beyond(split):
    steps = """
        do I RAR S1/1 EST
        wait 3s
        expect RAR.S1/1.aspect clear
        fail EST.E'1 yellow
        expect EST.E'1.aspect dark
        expect RAR.S1/1.aspect stop
        repair EST.E'1
        expect RAR.S1/1.aspect clear
        stale EST.CV2701
        expect RAR.S1/1.aspect stop
    """
    ready(steps, "rio_arlanzon", "estepar", split=split)


@rule("S3")
@pytest.mark.parametrize("split", [False, True])
def test_block_signals_work_in_the_block_s_direction(split):
    steps = """
        expect BUR.B1.aspect stop
        do I EST S1/1 BUR
        expect BUR.B1.aspect clear
        expect BUR.P1.aspect ertms
        expect BUR.B2.aspect stop
        expect EST.S1/1.aspect clear
        do CS BUR B1
        expect BUR.B1.aspect stop
        expect EST.S1/1.aspect stop
        do NPS BUR B1
        expect EST.S1/1.aspect clear
        stale BUR.CV2991
        expect BUR.B1.aspect stop
    """
    ready(steps, "estepar", "burgos", split=split)


@rule("S3")
@pytest.mark.parametrize(("kind", "aspect"), [("I", "stop"), ("ER", "ertms")])
def test_an_er_route_needs_the_line_clear_only_to_the_first_marker(kind, aspect):
    steps = f"""
        do {kind} BUR S2/4A EST
        stale BUR.CV2931
        expect BUR.S2/4A.aspect {aspect}
        stale BUR.CV2961
        expect BUR.S2/4A.aspect stop
    """
    ready(steps, "burgos")


@rule("S4")
@pytest.mark.parametrize(
    ("aspect", "failures"),
    [
        ("clear", {"green": "caution", "yellow": "ertms", "blue": "stop", "red": "dark"}),
        ("reduce_speed", {"yellow": "ertms"}),
        ("reduce_speed", {"indicator": "caution"}),
        ("conditional_clear", {"green": "caution"}),
        ("on_sight", {"yellow": "stop"}),
        ("call_on", {"white": "stop"}),
        ("shunt", {"red": "dark"}),
        ("clear", {"red": "clear"}),
    ],
)
def test_a_failed_lamp_degrades_the_aspect_until_it_is_repaired(aspect, failures):
    failing = "\n".join(f"fail RAR.E1 {k}\nexpect RAR.E1.aspect {v}" for k, v in failures.items())
    steps = f"do I RAR E1 EST\nwait 3s\n{failing}\nrepair RAR.E1\nexpect RAR.E1.aspect {aspect}"
    ready(steps, showing(aspect))


@rule("S4")
def test_degrading_skips_what_a_signal_lacks_and_the_one_behind_follows():
    bench = ready("""
        do I RAR E1 EST
        wait 3s
        fail RAR.S1/1 green
        expect RAR.S1/1.aspect ertms
        expect RAR.E1.aspect caution
        fail RAR.S1/1 red
        expect RAR.S1/1.aspect dark
    """)
    assert lit(bench, "RAR.S1/1") == "red"


@rule("S5")
@pytest.mark.parametrize(
    ("block", "lift"), [("BS RAR E1", "ABS RAR E1"), ("BD RAR S1/1", "ABD RAR S1/1")]
)
def test_bs_and_bd_refuse_routes_and_close_nothing(block, lift):
    ready(f"""
        do I RAR E1 S1/1
        wait 3s
        do {block}
        expect RAR.E1.aspect caution
        refused I RAR E1 S1/1 because {block[:2]}
        do {lift}
        do I RAR E1 S1/1
    """)


@rule("S5")
def test_brightness():
    bench = ready("do LN RAR")
    assert bench.world.outputs["RAR.night"]
    bench.do("LD RAR")
    assert not bench.world.outputs["RAR.night"]


@rule("S2")
def test_the_only_signal_of_an_oval_warns_of_itself():
    oval = sketch("C1 a b; C2 b c; C3 c a", signals="S1 exit a C1")
    ready("do I ST S1 S1\nwait 1s\nexpect ST.S1.aspect caution", oval)
