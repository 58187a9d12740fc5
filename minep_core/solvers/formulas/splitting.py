"""From a problem with formulas to its independent parts."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from minep_core.formula.summands import summands
from minep_core.formula.sums import Atom, Sum, Term, added
from minep_core.formula.tree import SYMBOLS, Expression, total
from minep_core.model.constraints import Constraints
from minep_core.model.space import Space
from minep_core.numerics.arrays import nonzeros
from minep_core.response.penalty import (
    EuclideanICRF,
    MaxICRF,
    PiecewiseICRF,
    SeparableICRF,
    SquaredICRF,
)
from minep_core.response.problem import ResponseProblem
from minep_core.solvers.formulas.part import Limit, Part
from minep_core.solvers.formulas.simplifier import Simplifier

_FEW_PLAIN_PARTS = 8  # more parts without a formula are solved as one


def parts_of(problem: ResponseProblem, box: Space, *, gather_plain: bool) -> list[Part]:
    """Split a problem over a box that holds its current strategy."""
    assert problem.nonlinear is not None
    simplified = Simplifier(box)
    written, rows = problem.nonlinear.expressions(box.size)
    gradient: dict[Term, float] = {
        k: slope for k, slope in enumerate(problem.gradient.tolist()) if slope
    }
    pieces = [simplified(written), Sum(0.0, gradient)]
    if problem.icrf is not None:
        pieces.append(simplified(_penalty(problem)).times(float(problem.tau)))
    cost = added(pieces)
    limits = [Limit(lower, simplified(body), upper, body) for lower, body, upper in rows]

    links = [atom.variables for atom in cost.atoms]
    links += [frozenset(k for _, k in limit.written.variables) for limit in limits]
    row, column, _ = nonzeros(problem.rows.matrix)
    label = _labels(box.size, _pairs(problem, links))
    if isinstance(problem.icrf, MaxICRF | EuclideanICRF):
        label[:] = 0
    plain = set(label) - {label[k] for link in links for k in link}
    if gather_plain and len(plain) > _FEW_PLAIN_PARTS:
        label[np.isin(label, list(plain))] = min(plain)

    # A constraint in no variable goes to the first part.
    row_label = np.full(len(problem.rows), label[0])
    row_label[row] = label[column]
    terms: dict[int, dict[Term, float]] = defaultdict(dict)
    for term, weight in cost.terms.items():
        for k in list(term.variables)[:1] if isinstance(term, Atom) else [term]:
            terms[label[k]][term] = weight
    names = np.unique(label)
    formulas: dict[int, list[Expression]] = defaultdict(list)
    for summand in summands(written) if len(names) > 1 else [written]:
        for name in {label[k] for _, k in summand.variables}:
            formulas[name].append(summand)
    owners = [next((label[k] for _, k in one.written.variables), label[0]) for one in limits]

    def part(name: int) -> Part:
        own, used, rows = np.flatnonzero(label == name), row_label == name, problem.rows
        return Part(
            problem=problem,
            variables=own.tolist(),
            box=Space(box.lower[own], box.upper[own], box.integer[own]),
            cost=Sum(0.0, terms[name]),
            written=total(formulas[name]),
            matrix=problem.curvature.matrix[own][:, own],
            rows=Constraints(
                rows.matrix[np.flatnonzero(used)][:, own]
                if used.any()
                else np.zeros((0, len(own))),
                lower=rows.lower[used],
                upper=rows.upper[used],
            ),
            limits=[one for one, owner in zip(limits, owners, strict=True) if owner == name],
        )

    return list(map(part, names))


def _pairs(problem: ResponseProblem, links: list[frozenset[int]]) -> Iterator[tuple[int, int]]:
    """Yield enough pairs of variables to connect all that share a term or a constraint."""
    row, column, _ = nonzeros(problem.rows.matrix)
    same = row[1:] == row[:-1]
    yield from zip(column[1:][same].tolist(), column[:-1][same].tolist(), strict=True)
    row, column, _ = nonzeros(problem.curvature.matrix)
    yield from zip(row[row < column].tolist(), column[row < column].tolist(), strict=True)
    for link in map(list, links):
        yield from ((link[0], k) for k in link[1:])


def _labels(size: int, pairs: Iterable[tuple[int, int]]) -> np.ndarray:
    """Label connected variables alike, without SciPy, whose import outlasts a small solve."""
    groups = [[k] for k in range(size)]
    for first, second in pairs:
        large, small = sorted((groups[first], groups[second]), key=len, reverse=True)
        if large is not small:
            large += small
            for k in small:
                groups[k] = large
    return np.array([group[0] for group in groups])


def _penalty(problem: ResponseProblem) -> Expression:
    icrf = problem.icrf
    steps = [Expression.variable(None, k) - now for k, now in enumerate(problem.current.tolist())]
    if isinstance(icrf, SquaredICRF | EuclideanICRF):
        squares = total(step**2 for step in steps)
        return squares if isinstance(icrf, SquaredICRF) else SYMBOLS.sqrt(squares)
    sizes = list(map(SYMBOLS.abs, steps))
    if isinstance(icrf, MaxICRF):
        return Expression.apply("max", *sizes)
    if isinstance(icrf, PiecewiseICRF):  # a concave function is the least of its pieces
        offsets = (icrf.heights - icrf.slopes * icrf.breakpoints).tolist()
        lines = list(zip(icrf.slopes.tolist(), offsets, strict=True))
        return total(Expression.apply("min", *(m * size + c for m, c in lines)) for size in sizes)
    assert isinstance(icrf, SeparableICRF)
    return total(Expression.of(icrf.p(size, SYMBOLS)) for size in sizes)
