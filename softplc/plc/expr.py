"""Boolean expressions, written with `&`, `|` and `~`, that can carry their own wording."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence

Bits = Sequence[int]  # the value of every bit in one scan, by index


class Expr:
    __slots__ = ()

    def __and__(self, other: Expr) -> Expr:
        return all_of((self, other))

    def __or__(self, other: Expr) -> Expr:
        return any_of((self, other))

    def __invert__(self) -> Expr:
        return Not(self)

    def __bool__(self) -> bool:
        raise TypeError("an equation has no value until it is scanned: use &, | and ~")

    @property
    def last(self) -> Expr:
        """The value in the scan before this one."""
        raise TypeError("only the scan before this one is remembered")

    @property
    def rises(self) -> Expr:
        return self & ~self.last

    @property
    def falls(self) -> Expr:
        return self.last & ~self

    def implies(self, other: Expr) -> Expr:
        return ~self | other

    def equivalent(self, other: Expr) -> Expr:
        return self & other | ~self & ~other

    def worded(self, *, true: str | None = None, false: str | None = None) -> Expr:
        """The same value, explained by these words instead of by its parts."""
        return Worded(self, true, false)

    @property
    def silent(self) -> Expr:
        """The same value, left out of explanations."""
        return self.worded(true="", false="")


class Constant(Expr):
    __slots__ = ("value",)

    def __init__(self, value: bool) -> None:
        self.value = value

    def __invert__(self) -> Expr:
        return FALSE if self.value else TRUE

    @property
    def last(self) -> Expr:
        return self

    def worded(self, *, true: str | None = None, false: str | None = None) -> Expr:
        """With nothing to say it stays a constant, and so folds away."""
        return Worded(self, true, false) if (true if self.value else false) else self


TRUE: Expr = Constant(True)
FALSE: Expr = Constant(False)


class Bit(Expr):
    """An input, or a coil with one equation. A circuit makes them."""

    __slots__ = ("equation", "false", "index", "initial", "latches", "name", "retained", "true")

    def __init__(
        self,
        name: str,
        index: int,
        *,
        initial: bool = False,
        retained: bool = False,
        true: str | None = None,
        false: str | None = None,
    ) -> None:
        self.name = name
        self.index = index
        self.initial = initial
        self.retained = retained
        self.true = true
        self.false = false
        self.equation: Expr | None = None
        self.latches = False

    def __repr__(self) -> str:
        return self.name

    @property
    def last(self) -> Expr:
        return Last(self)

    def equals(self, equation: Expr) -> None:
        if self.equation is not None:
            raise ValueError(f"{self.name} has two equations")
        self.equation = equation

    def latch(self, *, set: Expr, reset: Expr = FALSE, only_while: Expr = TRUE) -> None:
        """On from `set` until `reset`. `set` wins over `reset`, and `only_while` over both."""
        self.latches = True
        self.equals(only_while & (set | self.last & ~reset))


class Last(Expr):
    __slots__ = ("bit",)

    def __init__(self, bit: Bit) -> None:
        self.bit = bit


class Not(Expr):
    __slots__ = ("term",)

    def __init__(self, term: Expr) -> None:
        self.term = term

    def __invert__(self) -> Expr:
        return self.term

    @property
    def last(self) -> Expr:
        return ~self.term.last


class And(Expr):
    __slots__ = ("terms",)

    def __init__(self, terms: tuple[Expr, ...]) -> None:
        self.terms = terms

    @property
    def last(self) -> Expr:
        return all_of(term.last for term in self.terms)


class Or(Expr):
    __slots__ = ("terms",)

    def __init__(self, terms: tuple[Expr, ...]) -> None:
        self.terms = terms

    @property
    def last(self) -> Expr:
        return any_of(term.last for term in self.terms)


class Worded(Expr):
    """For each value: a sentence, "" to say nothing, or None to let the parts speak."""

    __slots__ = ("false", "term", "true")

    def __init__(self, term: Expr, true: str | None, false: str | None) -> None:
        self.term = term
        self.true = true
        self.false = false

    @property
    def last(self) -> Expr:
        return Worded(self.term.last, self.true, self.false)


def _join(kind: type[And | Or], neutral: Expr, decisive: Expr, terms: Iterable[Expr]) -> Expr:
    kept: list[Expr] = []
    for term in terms:
        if term is decisive:
            return decisive
        if isinstance(term, kind):
            kept.extend(term.terms)
        elif term is not neutral:
            kept.append(term)
    return kind(tuple(kept)) if len(kept) > 1 else kept[0] if kept else neutral


def all_of(terms: Iterable[Expr]) -> Expr:
    return _join(And, TRUE, FALSE, terms)


def any_of(terms: Iterable[Expr]) -> Expr:
    return _join(Or, FALSE, TRUE, terms)


def none_of(terms: Iterable[Expr]) -> Expr:
    return ~any_of(terms)


def when(condition: bool) -> Expr:
    """A fact of the configuration, as a term."""
    return TRUE if condition else FALSE


def guard(*conditions: Expr | tuple[Expr, str]) -> Expr:
    """Conditions that must all hold, each with what to say when it does not.

    One guard refuses a command, words the refusal and greys the button out.
    """
    pairs = (each if isinstance(each, tuple) else (each, None) for each in conditions)
    return all_of(
        term if words is None or term is TRUE else term.worded(true="", false=words)
        for term, words in pairs
    )


def substituted(expr: Expr, values: Mapping[Bit, Expr]) -> Expr:
    """An expression with others in place of some bits of this scan."""
    match expr:
        case And():
            return all_of(substituted(term, values) for term in expr.terms)
        case Or():
            return any_of(substituted(term, values) for term in expr.terms)
        case Not():
            return ~substituted(expr.term, values)
        case Worded():
            return substituted(expr.term, values)
        case Bit():
            return values.get(expr, expr)
    return expr


def leaves(expr: Expr) -> Iterator[Bit | Last]:
    """Every bit that an expression reads, in this scan or from the last."""
    pending = [expr]
    while pending:
        node = pending.pop()
        if isinstance(node, Bit | Last):
            yield node
        elif isinstance(node, And | Or):
            pending.extend(node.terms)
        elif isinstance(node, Not | Worded):
            pending.append(node.term)
