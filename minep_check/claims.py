"""A proof file: what it claims, and the verdict on that."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from os import PathLike
from typing import Any

from minep_check.arithmetic import divide_up, exactly
from minep_check.equilibrium import Play, Response, Tolerance
from minep_check.errors import Rejected, Unreadable, naming, shown
from minep_check.game import Game
from minep_check.reading import GAME_FACTOR, expect, fields, given, index, listed, read_json
from minep_check.search import Search

FORMAT, VERSION = "minep-proof", 1

_PLAY_KEYS = "profile mixture players"
_SEARCH_CLAIMS = {
    "none": "The game has no pure equilibrium.",
    "all": "Every pure equilibrium is the same outcome as one of those listed.",
    "best": "No pure equilibrium has more welfare than it, by more than eps.",
    "worst": "No pure equilibrium has less welfare than it, by more than eps.",
}


@dataclass(frozen=True)
class Verdict:
    """What a check found. It is true only if the proof holds, and prints as a statement."""

    holds: bool  #: whether every claim in the file was verified
    verified: tuple[str, ...]  #: a sentence for each claim that was
    failures: tuple[str, ...]  #: a sentence for each part that was not, with the reason

    def __bool__(self) -> bool:
        return self.holds

    def __str__(self) -> str:
        lines = ["The proof holds." if self.holds else "The proof does NOT hold."]
        lines += [f"Not verified: {sentence}" for sentence in self.failures]
        return "\n".join(lines + [f"Verified: {sentence}" for sentence in self.verified])


def check(game: str | PathLike[str], proof: str | PathLike[str]) -> Verdict:
    """Replay the proof in one file against the JSON game in another, in exact arithmetic.

    It returns a `Verdict`, and raises `Unreadable` for a file that is malformed or too large.
    """
    with exactly():
        with naming(proof):
            document = _header(read_json(proof))
        with naming(game):
            model = Game(read_json(game, GAME_FACTOR))
        with naming(proof):
            return _judged(model, document)


def _header(document: object) -> dict[str, Any]:
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise Unreadable(f"It is no proof: its 'format' is not {FORMAT!r}.")
    index(document.get("version"), [VERSION], "For this checker, the proof's 'version'")
    optional = f"{_PLAY_KEYS} others complete search not_replayable"
    top = fields(document, "The proof", "format version status eps rel_eps", optional)
    if min(listed([top["eps"], top["rel_eps"]], Decimal, "'eps' and 'rel_eps'")) < 0:
        raise Unreadable("'eps' and 'rel_eps' cannot be negative.")
    keys = top.keys() & {*_PLAY_KEYS.split(), "others", "complete", "search"}
    if top["status"] == "equilibrium":
        if top.get("complete", "all") not in ("all", "best", "worst"):
            raise Unreadable("'complete' must be 'all', 'best' or 'worst'.")
        if "search" in keys and "complete" not in keys:
            raise Unreadable("It has a 'search', but 'complete' does not say for what.")
        if "others" in keys and top.get("complete", "all") != "all":
            raise Unreadable("A best or worst equilibrium has no 'others'.")
    elif top["status"] not in ("no_equilibrium", "undecided") or keys - {"search"}:
        raise Unreadable("Its 'status' is unknown, or does not go with its other keys.")
    return top


def _judged(game: Game, top: dict[str, Any]) -> Verdict:
    tolerance = Tolerance(top["eps"], top["rel_eps"])
    admitted = listed(given(top, "not_replayable", list), str, "'not_replayable'")
    failures, verified = [f"The file says {shown(sentence)}" for sentence in admitted], []
    if top["status"] == "undecided":
        return Verdict(False, (), (*failures, "The result was undecided, so it claims nothing."))
    plays: list[Play] = []
    if top["status"] == "equilibrium":
        others = [
            fields(e, "An entry of 'others'", "", _PLAY_KEYS) for e in given(top, "others", list)
        ]
        for number, entry in enumerate([top, *others], 1):
            what = ("profile" if "profile" in entry else "mixture") + f" {number}" * bool(others)
            play, faults = _checked_play(game, entry, tolerance)
            failures += [f"The {what}: {fault}." for fault in faults]
            if play and not faults:
                plays.append(play)
                miss = _rounded_up(play.miss)
                verified.append(
                    f"The {what} is an equilibrium. The most by which it misses a row is {miss}."
                )
        if len(plays) <= len(others):
            return _verdict(verified, failures, tolerance)
    if claim := top.get("complete") if plays else "none":
        try:
            if "search" not in top or not all(play.is_pure for play in plays):
                raise Rejected("the file has no proof of it")
            Search(game, claim, [play.mean.x for play in plays], tolerance).check(top["search"])
            verified.append(_SEARCH_CLAIMS[claim])
        except Rejected as error:
            failures.append(f"The search over all profiles: {error}.")
    return _verdict(verified, failures, tolerance)


def _checked_play(
    game: Game, entry: dict[str, Any], tolerance: Tolerance
) -> tuple[Play | None, list[str]]:
    """Return the play if it is feasible, and what keeps it from being a proved equilibrium."""
    try:
        play = Play(game, entry)
    except Rejected as error:
        return None, [str(error)]
    proofs, faults = expect(entry.get("players"), dict, "'players'"), []
    for player in game.players:
        try:
            if player.name not in proofs:
                raise Rejected("the file has no proof")
            Response(play, player, tolerance).check(proofs[player.name])
        except Rejected as error:
            faults.append(f"for player {shown(player.name)}, {error}")
    return play, faults


def _verdict(verified: list[str], failures: list[str], tolerance: Tolerance) -> Verdict:
    if verified:
        verified.append(
            "Here an equilibrium lets no player gain more than max(eps, rel_eps * |objective|), "
            f"with eps = {tolerance.eps:g} and rel_eps = {tolerance.rel_eps:g}."
        )
    return Verdict(bool(verified) and not failures, tuple(verified), tuple(failures))


def _rounded_up(value: Fraction) -> str:
    size = divide_up(Decimal(value.numerator), Decimal(value.denominator))
    unit = Decimal(1).scaleb(size.adjusted() - 1)
    return f"{(size // unit + bool(size % unit)) * unit:.2g}" if size else "0"
