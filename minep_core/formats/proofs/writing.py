"""Writes a proof file. Each part is replayed first, and one that fails is named in its place."""

import gzip
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from minep_check.arithmetic import MOST_WORK, exactly
from minep_check.claims import FORMAT, VERSION
from minep_check.equilibrium import Play, Response, Tolerance
from minep_check.errors import Rejected, Unreadable
from minep_check.game import Game as ExactGame
from minep_check.reading import GAME_FACTOR, parse_json, read_json
from minep_check.search import Search
from minep_core.contracts.clock import Clock
from minep_core.deadline import OutOfTime, check_deadline
from minep_core.engine.dispatch.choice import SolverChoice
from minep_core.errors import MinepError
from minep_core.formats.io.atomic import atomic_write
from minep_core.formats.proofs.claims import Claims
from minep_core.formats.proofs.exact_text import as_read, decimal, exact_json
from minep_core.formats.proofs.game_file import json_file_of
from minep_core.formats.proofs.solving import Solving
from minep_core.formats.proofs.ways import Way, ways_for_player, ways_for_search
from minep_core.model.game import Game
from minep_core.proof.ledger import Status

_MOST_NOTICES = 3
_WRITING_WORK = 10 * MOST_WORK
_REPLAY_SHARE = 0.7  # of the checker's work; it also has to read the game and the profiles


def write_proof(
    path: str | PathLike[str],
    game: Game,
    make_claims: Callable[[], Claims],
    choice: SolverChoice,
    time_limit: float | None,
) -> list[str]:
    """Write what can be replayed, and return notices on what cannot. It raises nothing."""
    clock = Clock(time_limit)
    try:
        writer = _Writer(claims := make_claims(), Solving(choice, clock))
        with clock.enforced(), exactly(_WRITING_WORK):
            data = (exact_json(writer.document(game)) + "\n").encode()
        parse_json(data)  # the whole must be within the checker's limits too
        is_packed = Path(path).name.lower().endswith(".gz")
        with atomic_write(path) as file:
            file.write(gzip.compress(data, 6, mtime=0) if is_packed else data)
    except KeyboardInterrupt:
        return ["The proof was not written, because of Ctrl-C."]
    except Exception as error:  # no fault here may cost the result
        logging.getLogger("minep").debug("Writing the proof failed.", exc_info=True)
        return [f"The proof was not written. {str(error) or type(error).__name__}"]
    if claims.status is Status.UNDECIDED:
        return ["The proof file claims nothing, because nothing was proved."]
    notices = [f"The proof file is incomplete. {sentence}" for sentence in writer.gaps]
    if (more := len(notices) - _MOST_NOTICES) > 1:
        notices[_MOST_NOTICES:] = [f"The proof file names {more} more parts that it lacks."]
    return notices


class _Writer:
    def __init__(self, claims: Claims, solving: Solving) -> None:
        self._claims, self._solving = claims, solving
        self._tolerance = Tolerance(decimal(claims.eps), decimal(claims.rel_eps))
        self._work_left = int(_REPLAY_SHARE * MOST_WORK)
        self._entries = [{**play, "players": {}} for play in claims.plays]
        self._search: dict[str, Any] = {}
        #: A sentence for each part that cannot be replayed.
        self.gaps = list(claims.beyond)

    def document(self, game: Game) -> dict[str, Any]:
        claims, entries = self._claims, self._entries
        if claims.status is not Status.UNDECIDED:
            with self._attempting("The game"):
                with json_file_of(game) as file:
                    exact = ExactGame(read_json(file, GAME_FACTOR))
                self._prove(exact)
        optional = {
            "not_replayable": self.gaps,
            "complete": claims.search if entries else None,
            **(entries[0] if entries else {}),
            "others": entries[1:],
            **self._search,
        }
        return {
            "format": FORMAT,
            "version": VERSION,
            "status": str(claims.status),
            **vars(self._tolerance),
            **{key: value for key, value in optional.items() if value or key == "players"},
        }

    def _prove(self, game: ExactGame) -> None:
        known, claims = [], self._claims
        for number, (stated, entry) in enumerate(zip(claims.plays, self._entries, strict=True), 1):
            where = f" in equilibrium {number}" * (len(claims.plays) > 1)
            with self._attempting(f"The {next(iter(stated))}{where}"):
                play = Play(game, as_read(stated))
                known.append(play.mean.x)
                for player in game.players:
                    with self._attempting(f"Player {player.name!r}{where}"):
                        check_deadline()
                        pose = partial(Response, play, player, self._tolerance)
                        ways = ways_for_player(pose(), self._solving)
                        entry["players"][player.name] = self._first_accepted(ways, pose)
        if claims.search and len(known) == len(claims.plays):
            with self._attempting("The search over all profiles"):
                check_deadline()
                search = partial(Search, game, claims.search, known, self._tolerance)
                ways = ways_for_search(search(), self._solving)
                self._search["search"] = self._first_accepted(ways, search)

    def _first_accepted(self, ways: list[Way], pose: Callable[[], Response | Search]) -> Any:
        """Return the first proof that the checker accepts as it will read it."""
        reasons = []
        for way in ways:
            proof = None
            try:
                proof = way()
                with exactly(self._work_left) as left:
                    pose().check(as_read(proof))
            except Rejected as error:
                reasons.append(str(error))
            except Unreadable as error:
                is_listing = proof == "listing"
                reasons.append("there is too much to list" if is_listing else str(error))
            else:
                self._work_left = left[0]
                return proof
        raise Rejected(reasons[0])

    @contextmanager
    def _attempting(self, part: str) -> Iterator[None]:
        """Turn a failure into a gap, so that the other parts are still written."""
        try:
            yield
        except OutOfTime:
            self.gaps.append(f"{part} cannot be replayed: the time limit came first.")
        except (Rejected, Unreadable, MinepError) as error:
            self.gaps.append(f"{part} cannot be replayed: {str(error).rstrip('.')}.")
        except Exception as error:
            logging.getLogger("minep").debug("Writing the proof failed.", exc_info=True)
            self.gaps.append(f"{part} cannot be replayed, through a fault in minep: {error!r}.")
