"""All that a run has proved, and the one place where a status follows from it."""

import math
from enum import StrEnum

import attrs

from minep_core.proof.certificate import Certificate
from minep_core.proof.search_record import Findings


class Status(StrEnum):
    """What was proved."""

    EQUILIBRIUM = "equilibrium"  #: every player's regret is proved to be within its tolerance
    NO_EQUILIBRIUM = "no_equilibrium"  #: a complete search has shown that there is no pure one
    UNDECIDED = "undecided"  #: neither; see the result's `reason` and `advice`


@attrs.define(eq=False, kw_only=True)
class Ledger:
    """The certificates and the search record of one run."""

    #: The certificates of the equilibria found, by their flat profile's bytes.
    equilibria: dict[bytes, Certificate] = attrs.field(factory=dict)
    #: Of the other profiles certified, the one with the least regret.
    closest: Certificate | None = None
    findings: Findings = attrs.field(factory=Findings)


def enter(ledger: Ledger, key: bytes, certificate: Certificate) -> bool:
    """Keep a certificate, and tell whether it is that of a new equilibrium."""
    if certificate.is_equilibrium:
        return ledger.equilibria.setdefault(key, certificate) is certificate
    if ledger.closest is None or certificate.max_regret <= ledger.closest.max_regret:
        ledger.closest = certificate
    return False


def status_of(ledger: Ledger) -> Status:
    """An equilibrium needs a certificate that passed, and none a search that left nothing."""
    if any(certificate.is_equilibrium for certificate in ledger.equilibria.values()):
        return Status.EQUILIBRIUM
    record = ledger.findings.record
    is_empty = record.is_complete and record.floor == -math.inf
    return Status.NO_EQUILIBRIUM if is_empty else Status.UNDECIDED
