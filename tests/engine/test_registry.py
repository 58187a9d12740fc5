"""Finding plugins, and what loading them imports."""

import subprocess
import sys
from importlib.metadata import EntryPoint, entry_points

import pytest

import minep_core as minep
from minep_core.engine.installed import KINDS
from minep_core.engine.registry import Registry

HEADER = "from minep_core.plugin import Factory, hookimpl\n@hookimpl\n"
FAULTY = {
    "ModuleNotFoundError": "import a_library_that_is_missing",
    "SystemExit": "raise SystemExit(3)",
    "unknown hook 'minep_icrf'": HEADER + "def minep_icrf(): return []",
    "ZeroDivisionError": HEADER + "def minep_icrfs(): return [1 / 0]",
    "must return named Solvers": HEADER + "def minep_solvers(): return ['native']",
    "minep_icrf has that name": HEADER + "def minep_icrfs(): return [Factory('l1', dict)]",
}


@pytest.mark.parametrize("words", FAULTY)
def test_a_faulty_plugin_is_reported_and_the_rest_load(words, tmp_path, monkeypatch):
    module = f"faulty_{list(FAULTY).index(words)}"
    (tmp_path / f"{module}.py").write_text(FAULTY[words])
    monkeypatch.syspath_prepend(tmp_path)
    registry = Registry([EntryPoint("a", module, "minep"), *entry_points(group="minep")], KINDS)
    (problem,) = registry.problems
    assert module in problem
    assert words in problem
    assert registry.icrf("l1")([-2, 1]) == 3
    with pytest.raises(minep.InputError, match=module):
        registry.get("solver", "theirs")


@pytest.mark.slow
def test_loading_every_plugin_imports_no_heavy_library():
    heavy = ["numba", "scipy", "highspy", "gurobipy", "pyscipopt"]
    heavy += ["pyomo", "distributed", "matplotlib", "openpyxl"]
    code = (
        "import sys, minep_core; minep_core.generate('cournot', firms=2, goods=2);"
        f"print(sorted(set(sys.modules) & set({heavy})))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
