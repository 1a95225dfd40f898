"""From a solver's floating vertex to the exact one, so that no tolerance can make a harm claim."""

from fractions import Fraction

from harm_pipeline.public.convex.setting import Row


def solve_exactly(equations: list[tuple[Row, Fraction]], known: dict[int, Fraction]) -> dict[int, Fraction] | None:
    """The other variables, by sparse Gaussian elimination; or ``None`` if the equations do not determine them.

    >>> solve_exactly([({0: Fraction(3), 1: Fraction(1)}, Fraction(2))], {1: Fraction(1)})[0]
    Fraction(1, 3)
    """
    pending = [
        (
            {at: weight for at, weight in row.items() if at not in known},
            total - sum(w * known.get(at, 0) for at, w in row.items()),
        )
        for row, total in equations
    ]
    pivots = []
    while pending:
        row, total = pending.pop(min(range(len(pending)), key=lambda at: len(pending[at][0])))
        if not row:
            return None
        pivot, weight = row.popitem()
        row, total = {at: other / weight for at, other in row.items()}, total / weight
        pivots.append((pivot, row, total))
        for index, (other_row, other_total) in enumerate(pending):
            if times := other_row.pop(pivot, 0):
                changed = other_row | {at: other_row.get(at, 0) - times * weight for at, weight in row.items()}
                pending[index] = ({at: weight for at, weight in changed.items() if weight}, other_total - times * total)
    solution = dict(known)
    for pivot, row, total in reversed(pivots):
        if not row.keys() <= solution.keys():
            return None
        solution[pivot] = total - sum(weight * solution[at] for at, weight in row.items())
    return solution
