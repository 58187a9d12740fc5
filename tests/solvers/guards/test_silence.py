"""SCIP's error lines stay off the terminal while minep solves, and only then."""

import sys

import pytest


@pytest.mark.skipif(sys.platform != "linux", reason="other platforms may hide SCIP's functions")
def test_scip_prints_no_error_lines(capfd):
    pyscipopt = pytest.importorskip("pyscipopt")
    from minep_scip.library import without_error_lines

    def provoke():
        with pytest.raises(ValueError):
            pyscipopt.Model().setParam("limits/time", -1.0)
        return capfd.readouterr().err

    with without_error_lines():
        assert provoke() == ""
    assert "ERROR" in provoke()
