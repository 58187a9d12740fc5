"""Whether a stored result still belongs to a game that code builds, which may have changed."""

import math

import attrs

from minep_core.engine.result import Result
from minep_core.errors import InputError
from minep_core.formats.results.fingerprint import fingerprint, terms_fingerprint
from minep_core.model.game import Game, written_game
from minep_core.model.mixture import lottery_of
from minep_core.report.answer import EXPRESSIONS
from minep_core.report.details import details_of, with_details
from minep_core.response.mixed import MixedBuilder, MixedPosition
from minep_core.version import __version__

DIGEST = "game_digest"  #: among a result's `settings`


def stamped(result: Result, game: Game) -> Result:
    """Note in a result which game it is for."""
    return attrs.evolve(result, settings={**result.settings, DIGEST: _digest(game)})


def belongs(result: Result, game: Game) -> bool:
    """Compare any digest, unless another release built the game, and then the objectives."""
    has_digest = DIGEST in result.settings and result.versions.get("minep") == __version__
    if has_digest and result.settings[DIGEST] != _digest(game):
        return False
    if game.is_quadratic or written_game(game) or not result.objectives:
        return True
    try:
        now = _objectives(result, game)  # no digest can see into a function
    except InputError:
        return False
    then = {name: value for name, value in result.objectives.items() if math.isfinite(value)}
    return all(math.isclose(now[name], value, abs_tol=1e-9) for name, value in then.items())


def with_expressions(result: Result, game: Game) -> Result:
    """Evaluate a model's expressions anew: they may have changed, and no worker is sent them."""
    details = details_of(game, result.profile, result.shared_values)
    if EXPRESSIONS not in details:
        return result
    return attrs.evolve(result, details=details, equilibria=with_details(game, result.equilibria))


def _digest(game: Game) -> str:
    return fingerprint([game, terms_fingerprint(game)])[:16]


def _objectives(result: Result, game: Game) -> dict[str, float]:
    if result.profile:
        return game.objectives(result.profile)
    position = MixedPosition(game, list(map(lottery_of, result.mixture.values())))
    builders = (MixedBuilder(game, k) for k in range(len(game.players)))
    return {builder.player.name: builder.objective(position) for builder in builders}
