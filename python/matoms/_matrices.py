"""Questions about one matrix: `check`, `explain`, `is_atom` and `factor`.

The native module answers with the fields of the command's JSON, and this module makes immutable results of them. Those
print as the command does, except that long lists are cut short, and a notebook shows them in LaTeX.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Literal, SupportsIndex

from . import _native
from ._arguments import MatrixLike, entries, known_primes, optional
from ._display import SHOWN, Matrix, digits, display_math, matrix_latex, matrix_text

#: Each verdict as the end of the sentence "The matrix is …".
_PHRASES = {"atom": "an atom", "non-atom": "a non-atom", "unit": "a unit", "singular": "singular"}


@dataclass(frozen=True, repr=False)
class Verdict:
    """What `check` finds, with the fields of `matoms check --json`.

    Attributes:
        matrix: `((w, x), (y, z))`.
        verdict: "atom", "non-atom", "unit" or "singular".
        reason: Why, in one line.
        factors: For a non-atom, two non-units whose product it is; None if its split is unknown.
        probable_prime: The largest of `probable_primes`, if there is any.
        probable_primes: The numbers above 2^64 whose primality the verdict rests on, by the Baillie–PSW test.
        composite: For a non-atom whose split is unknown, the number of which a factor would give one.
        witness: The base to which `composite` fails the strong test for a prime.
    """

    matrix: Matrix
    verdict: Literal["atom", "non-atom", "unit", "singular"]
    reason: str
    factors: tuple[Matrix, Matrix] | None = None
    probable_prime: int | None = None
    probable_primes: tuple[int, ...] = ()
    composite: int | None = None
    witness: int | None = None

    def __repr__(self) -> str:
        text = f"{matrix_text(self.matrix)} is {_PHRASES[self.verdict]}"
        if self.factors:
            text += ", " + "·".join(map(matrix_text, self.factors))
        return f"{text}: {self.reason}"

    def _repr_latex_(self) -> str:
        formula = matrix_latex(self.matrix)
        if self.factors:
            formula += " = " + " ".join(map(matrix_latex, self.factors))
        return f"{display_math(formula)} is {_PHRASES[self.verdict]}: {self.reason}"


def _format_members(members: tuple[int, ...], dots: str) -> str:
    """The members of a set, without braces. Of a large set, only the first few and the last are shown."""
    texts = [str(member) for member in members[:SHOWN]]
    if len(members) > SHOWN:
        texts[-1:] = [dots, str(members[-1])]
    return ", ".join(texts)


@dataclass(frozen=True, repr=False)
class Factorizations:
    """What `factor` finds, with the fields of `matoms factor --json`.

    Attributes:
        matrix: `((w, x), (y, z))`.
        count: How many ordered products of atoms give it, listed or not.
        lengths: The numbers of atoms in them, rising.
        delta_set: The differences of neighbouring lengths, rising.
        elasticity: The longest length over the shortest.
        factorizations: Those that are listed, each a tuple of atoms.
        truncated: Whether the list of those that were asked for is cut short.
        probable_prime: The largest of `probable_primes`, if there is any.
        probable_primes: The numbers above 2^64 whose primality the answer rests on, by the Baillie–PSW test.
        unordered: How many multisets of atoms give it, up to associates; None unless it is coprime and bisymmetric.
        catenary_degree: The least N for which exchanges of at most N atoms connect those multisets; None likewise.
    """

    matrix: Matrix
    count: int
    lengths: tuple[int, ...]
    delta_set: tuple[int, ...]
    elasticity: Fraction
    factorizations: tuple[tuple[Matrix, ...], ...]
    truncated: bool
    probable_prime: int | None = None
    probable_primes: tuple[int, ...] = ()
    unordered: int | None = None
    catenary_degree: int | None = None

    @cached_property
    def splits(self) -> tuple[tuple[Matrix, Matrix], ...]:
        """All splits into two non-units, as `matoms factor --splits` lists them, whatever the `limit`.

            >>> [(left[0], right[0]) for left, right in factor(29, 34).splits]
            [((1, 2), (13, 8)), ((1, 6), (5, 4)), ((2, 7), (4, 3))]

        They are found when first asked for, within the `time_limit` and `max_divisors` that `factor` was given.
        """
        # `factor` leaves these arguments on its result. An object that was made in another way has the defaults.
        primes, time_limit, max_divisors = vars(self).get("_means", ([], None, None))
        top_row, bottom_row = self.matrix
        # The large primes that `factor` has found need not be found again.
        known = [*primes, *self.probable_primes]
        return _native.splits(top_row + bottom_row, known, time_limit, max_divisors)

    def _format_products(self, format_matrix: Callable[[Matrix], str], times: str, dots: str) -> list[str]:
        """The first few products, each with its first few factors. `dots` stands for whatever is left out."""
        products = []
        for atoms in self.factorizations[:SHOWN]:
            factors = [format_matrix(atom) for atom in atoms[:SHOWN]]
            if len(atoms) > SHOWN:
                factors.append(dots)
            if not atoms:
                # A unit has no atoms, so it stands for itself.
                factors.append(format_matrix(self.matrix))
            products.append(times.join(factors))
        if self.truncated or len(self.factorizations) > SHOWN:
            products.append(dots)
        return products

    def _caveat(self) -> str:
        """A last line that names the probable primes on which the answer rests, or nothing if there are none."""
        if not self.probable_primes:
            return ""
        *others, last = map(digits, self.probable_primes)
        if others:
            named = f"{', '.join(others)} and {last}"
            kind = "probable primes"
        else:
            named = last
            kind = "a probable prime"
        return f"\nThis rests on {named} being prime, {kind} by the Baillie–PSW test."

    def __repr__(self) -> str:
        lengths = _format_members(self.lengths, "…")
        deltas = _format_members(self.delta_set, "…")
        lines = [
            matrix_text(self.matrix),
            *(f"  = {product}" for product in self._format_products(matrix_text, "·", "…")),
            f"factorizations  {digits(self.count)}",
            f"lengths         {{{lengths}}}",
            f"delta set       {{{deltas}}}",
            f"elasticity      {self.elasticity}",
        ]
        if self.unordered is not None:
            lines += [f"unordered       {digits(self.unordered)}", f"catenary degree {self.catenary_degree}"]
        return "\n".join(lines) + self._caveat()

    def _repr_latex_(self) -> str:
        lines = [f"&= {product}" for product in self._format_products(matrix_latex, " ", r"\cdots")]
        products = r" \\ ".join(lines)
        lengths = _format_members(self.lengths, r"\dots")
        deltas = _format_members(self.delta_set, r"\dots")
        invariants = (
            rf"\text{{ordered factorizations: }} {digits(self.count)}, \quad \mathsf{{L}} = \{{{lengths}\}}, "
            rf"\quad \Delta = \{{{deltas}\}}, \quad \rho = {self.elasticity}"
        )
        if self.unordered is not None:
            invariants += rf", \quad |\mathsf{{Z}}| = {digits(self.unordered)}"
            invariants += rf", \quad \mathsf{{c}} = {self.catenary_degree}"
        aligned = rf"\begin{{aligned}} {matrix_latex(self.matrix)} {products} \\ & {invariants} \end{{aligned}}"
        return display_math(aligned) + self._caveat()


def check(*matrix: MatrixLike, time_limit: float | None = None, primes: Iterable[SupportsIndex] = ()) -> Verdict:
    """Decides whether a matrix is an atom, and says why.

        >>> check(5, 4).factors
        (((1, 2), (2, 1)), ((1, 2), (2, 1)))

    Args:
        matrix: `x, y` for `[[x,y],[y,x]]`; `w, x, y, z` for `[[w,x],[y,z]]`; or one object: nested lists, a
            string, a matrix of numpy, SymPy or Sage, or a row of a table. Entries have up to 10,000 digits.
        time_limit: The seconds after which to give up; 10 by default.
        primes: Prime factors of the determinant that you know. They are tested, so a wrong one changes no answer.

    Raises:
        TypeError: An entry is no integer.
        ValueError: An entry is out of range, or the matrix is not 2×2.
        Undecided: The time is up, and there is no proof. Nothing is ever guessed.
    """
    w, x, y, z = entries(matrix)
    fields = _native.check((w, x, y, z), known_primes(primes), time_limit)
    return Verdict(((w, x), (y, z)), **fields)


def explain(
    *matrix: MatrixLike, latex: bool = False, time_limit: float | None = None, primes: Iterable[SupportsIndex] = ()
) -> str:
    """The argument of `check`, written out as `matoms check --explain` does. It takes and raises what `check` does.

        >>> explain(5, 7, 11, 4).splitlines()[2]
        'Here |det X| = 7·11 − 5·4 = 57 = 3·19.'

    With `latex`, it is for the text of a document.
    """
    return _native.explain(entries(matrix), known_primes(primes), time_limit, bool(latex))


def is_atom(*matrix: MatrixLike, time_limit: float | None = None, primes: Iterable[SupportsIndex] = ()) -> bool:
    """Whether a matrix is an atom, which units and singular matrices are not. It takes and raises what `check` does.

    >>> [y for y in range(15, 50) if y % 2 and y % 7 and not is_atom(14, y)]
    [19, 25, 41]
    """
    return _native.is_atom(entries(matrix), known_primes(primes), time_limit)


def factor(
    *matrix: MatrixLike,
    limit: SupportsIndex | None = None,
    each_length: bool = False,
    unordered: bool = False,
    time_limit: float | None = None,
    max_divisors: SupportsIndex | None = None,
    primes: Iterable[SupportsIndex] = (),
) -> Factorizations:
    """Counts and lists the ordered products of atoms that give a matrix.

    The table `factorizations` has something else under that name: splits into two non-units, here `splits`.

        >>> factor(15, 10).lengths
        (2, 3, 5)

    Args:
        matrix: As for `check`.
        limit: List at most this many; by default as many as have a million factors. The rest stays exact.
        each_length: List one product of each length, shortest first.
        unordered: List each multiset of atoms once. The matrix must be coprime and bisymmetric.
        time_limit: The seconds after which to give up; 10 by default.
        max_divisors: Give up beyond this many divisors, or 440 bytes for each of them; a million by default.
        primes: As for `check`.

    Raises:
        TypeError: An entry is no integer.
        ValueError: An entry is out of range, or the matrix is singular, not 2×2, or unfit for `unordered`.
        Undecided: `time_limit` or `max_divisors` is reached.
    """
    w, x, y, z = entries(matrix)
    known = known_primes(primes)
    most_divisors = optional(max_divisors, "max_divisors")
    most_listed = optional(limit, "limit")
    fields = _native.factor(
        (w, x, y, z), known, time_limit, most_divisors, most_listed, bool(each_length), bool(unordered)
    )
    numerator, denominator = fields["elasticity"]
    fields["elasticity"] = Fraction(numerator, denominator)
    result = Factorizations(((w, x), (y, z)), **fields)
    # `splits` needs these later. They are no field, so they do not count when results are compared or converted.
    vars(result)["_means"] = (known, time_limit, most_divisors)
    return result
