"""Every example script runs and reaches an equilibrium. Studies' examples have their own tests."""

import runpy
from pathlib import Path

import pytest

import minep_core as minep

EXAMPLES = Path(__file__).parents[3] / "examples"
SCRIPTS = [path for path in sorted(EXAMPLES.glob("*.py")) if not path.name.startswith("study")]
NEEDS = {"pyomo_cournot": ["pyomo"], "pyomo_ordinal": ["pyomo"]}


@pytest.mark.slow
@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_it_runs_as_a_script_and_loads_as_a_game(script, capsys):
    for library in NEEDS.get(script.stem, ()):
        pytest.importorskip(library)
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out.startswith("equilibrium")
    assert len(minep.load(script).players) >= 2
