from hypothesis import given, settings
from hypothesis import strategies as st

from softplc.fieldio.addresses import Address
from softplc.fieldio.plan import Span, Write, plan_reads, plan_writes

seeded = settings(derandomize=True, max_examples=100, deadline=None)


def registers(*cells):
    return [Address("holding", cell) for cell in cells]


def test_a_gap_is_spanned_only_as_far_as_allowed():
    apart = [Span("holding", 10, 1), Span("holding", 14, 1)]
    assert plan_reads(registers(14, 10), 2, lambda area: 125) == apart
    assert plan_reads(registers(14, 10), 3, lambda area: 125) == [Span("holding", 10, 5)]


def test_a_long_run_takes_the_fewest_requests():
    assert [span.size for span in plan_reads(registers(*range(251)), 0, lambda area: 125)] == [
        125,
        125,
        1,
    ]


def test_a_word_is_never_split():
    addresses = [Address("M", 0, 1), Address("M", 1), Address("M", 3)]
    assert plan_reads(addresses, 0, lambda area: 4) == [Span("M", 0, 3), Span("M", 3, 2)]


def test_changes_among_our_own_coils_go_in_one_write():
    image = {("coil", cell): cell % 2 for cell in (0, 1, 2, 3, 5)}
    changed = {("coil", 1): 1, ("coil", 3): 1, ("coil", 5): 1}
    assert plan_writes(image, dict.fromkeys(image, 1), changed, lambda area: 100) == [
        Write(Span("coil", 1, 3), (1, 0, 1)),
        Write(Span("coil", 5, 1), (1,)),
    ]


@seeded
@given(st.dictionaries(st.integers(0, 12), st.sampled_from([0xFF, 0xFF, 0x0F, 0x81])), st.randoms())
def test_writes_reach_every_change_and_nothing_that_is_not_ours(masks, random):
    owned = {("Q", cell): mask for cell, mask in masks.items()}
    image = {cell: random.getrandbits(8) & mask for cell, mask in owned.items()}
    changed = {cell: mask for cell, mask in owned.items() if random.random() < 0.5}
    touched = {}
    for write in plan_writes(image, owned, changed, lambda area: 3):
        assert write.span.size <= 3
        assert list(write.values) == [image[cell] for cell in write.span.cells]
        touched |= dict.fromkeys(write.span.cells, write.mask or 0xFF)
    assert all(touched[cell] & mask == mask for cell, mask in changed.items())
    assert all(mask & ~owned[cell] == 0 for cell, mask in touched.items())
