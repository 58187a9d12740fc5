"""What a claim rests on, and how the run went."""

from collections.abc import Iterator, Mapping, Sequence

from minep_core.proof.basis import Basis, Proof
from minep_core.report.answer import Answer
from minep_core.report.summary.blocks import Text, TextTable
from minep_core.report.words import counted, listed, own_name, shown_bound
from minep_core.response.problem import Evidence

_PAPERS_METHODS = ("proximal", "inexact-proximal")


def cautions(proof: Proof, trusted: Sequence[str]) -> Iterator[Text]:
    """Yield a warning for each part of a proof that minep could not check."""
    unrefuted: dict[str, list[str]] = {}
    for part, basis in [*proof.players.items(), *(("the search", b) for b in proof.search)]:
        if basis.kind is Evidence.UNREFUTED:
            unrefuted.setdefault(basis.solvers, []).append(part)
    for solver, parts in unrefuted.items():
        yield Text(
            f"Caution: for {listed(parts)}, this rests on the bound of {solver} on a nonlinear "
            "formula, which minep could neither confirm nor refute.",
            "open",
        )
    if trusted:
        yield Text(
            f"Caution: the bounds of {listed(trusted)} come unchecked from their own functions.",
            "open",
        )
    for basis in proof.search:
        if basis.kind is Evidence.FUNCTION:
            yield Text(
                f"Caution: that no profile was missed is the word of {basis.source}, unchecked.",
                "open",
            )


def grounds(answer: Answer, *, explain: bool) -> TextTable:
    """Return the facts of the proof and the run. `explain` adds the theorem and the steps."""
    run = [
        f"method {answer.method}",
        f"solver {answer.solver}" if answer.solver != "auto" else "",  # then none had to run
        counted(answer.rounds, "round") if answer.rounds else "",
        f"{answer.seconds:.3g} s",
    ]
    has_theorem = explain or answer.theorem or answer.method in _PAPERS_METHODS
    steps = enumerate(answer.steps if explain else (), 1)
    return TextTable.of_facts(
        [
            ("Regret", largest_regret(answer.regret)),
            ("Proof", rests_on(answer.proof)),
            ("Game", own_name(answer.game)),
            ("Run", ", ".join(filter(None, run))),
            ("Theorem", (answer.guarantee or answer.theorem) if has_theorem else None),
            *((f"Step {number}", step) for number, step in steps),
        ]
    )


def largest_regret(regret: Mapping[str, float | None]) -> str:
    """Bound what any player can gain, or name those who have no bound."""
    if unbounded := [name for name, bound in regret.items() if bound is None]:
        return f"no proven bound for {listed(unbounded)}"
    bounds = [bound or 0.0 for bound in regret.values()]
    return f"at most {shown_bound(max(bounds))}" if bounds else ""


def rests_on(proof: Proof) -> str:
    """Name the evidence for the regrets and for the search."""
    regrets, search = _joined(list(proof.players.values())), _joined(proof.search)
    if regrets and regrets == search:
        return f"regrets and the search by {regrets}"
    parts = {"regrets": regrets, "the search": search}
    return "; ".join(f"{part} by {bases}" for part, bases in parts.items() if bases)


def _joined(bases: Sequence[Basis]) -> str:
    return ", and by ".join(dict.fromkeys(map(str, dict.fromkeys(bases))))
