"""`--proof` and `minep check`."""

import json
import shutil
from pathlib import Path

from truth import EDGE

MARKET = ["cournot", "--set", "firms=2", "--set", "goods=4"]


def test_a_family_is_checked_with_its_settings_and_seed(minep):
    assert minep("solve", *MARKET, "--seed", 3, "--proof", "proof.gz").exit_code == 0
    done = minep("check", *MARKET, "--seed", 3, "proof.gz")
    assert done.exit_code == 0 and done.stdout.startswith("The proof holds.")
    assert "eps = 0.000001" in done.stdout
    done = minep("check", *MARKET, "proof.gz", "--json")
    assert done.exit_code == 1 and json.loads(done.stdout)["holds"] is False


def test_verify_writes_a_proof_for_a_table(minep):
    table = EDGE / "market.csv"
    minep("solve", table, "-o", "result.json")
    assert minep("verify", table, "result.json", "--proof", "proof.json").exit_code == 0
    assert minep("check", table, "proof.json").exit_code == 0
    done = minep("check", table, "result.json")
    assert done.exit_code == 2 and "result.json: It is no proof" in done.stderr


def test_what_is_missing_is_shown(minep):
    done = minep("solve", EDGE / "pennies.json", "--select", "least-regret", "--proof", "p.json")
    assert "The proof file is incomplete" in done.stdout
    done = minep("check", EDGE / "pennies.json", "p.json")
    assert done.exit_code == 1 and "Verified: The game has no pure equilibrium" in done.stdout


def test_a_proof_overwrites_no_other_file_of_the_command(minep):
    before = Path(shutil.copy(EDGE / "stall.json", "game.json")).read_bytes()
    assert minep("solve", "game.json", "--proof", "game.json").exit_code == 2
    assert minep("solve", "game.json", "--proof", "a.json", "-o", "a.json").exit_code == 2
    assert minep("verify", "game.json", "a.json", "--proof", "a.json").exit_code == 2
    assert Path("game.json").read_bytes() == before
