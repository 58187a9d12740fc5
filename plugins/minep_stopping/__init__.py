"""Stopping rules. Combine them with `&` and `|`."""

from minep_core.plugin import Factory, StoppingRule, hookimpl
from minep_stopping.rules import CertifiedRegret, PotentialStall, RoundLimit, SmallStep, TimeLimit

__all__ = ["CertifiedRegret", "PotentialStall", "RoundLimit", "SmallStep", "TimeLimit"]


@hookimpl
def minep_stopping_rules() -> list[Factory[StoppingRule]]:
    return [
        Factory("certified-regret", CertifiedRegret, summary="The certificate passes"),
        Factory("small-step", SmallStep, summary="No variable moves by more than a tolerance"),
        Factory("potential-stall", PotentialStall, summary="The potential stops falling"),
        Factory("round-limit", RoundLimit, summary="A number of rounds has been played"),
        Factory("time-limit", TimeLimit, summary="A round ends after a number of seconds"),
    ]
