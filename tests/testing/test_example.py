"""The example plugin passes its own tests, and the tutorial shows its real files."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PLUGIN = ROOT / "examples" / "plugin"
PROJECT = tomllib.loads((PLUGIN / "pyproject.toml").read_text())["project"]


@pytest.mark.slow
def test_its_tests_pass_once_its_entry_point_is_found(tmp_path):
    metadata = tmp_path / f"minep_example-{PROJECT['version']}.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text(f"Name: {PROJECT['name']}\nVersion: {PROJECT['version']}\n")
    points = [f"{name} = {module}" for name, module in PROJECT["entry-points"]["minep"].items()]
    (metadata / "entry_points.txt").write_text("\n".join(["[minep]", *points]))
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider"],
        cwd=PLUGIN,
        env={**os.environ, "PYTHONPATH": os.pathsep.join([str(tmp_path), str(PLUGIN)])},
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stdout


def test_installing_it_asks_no_index_for_minep():
    assert not [line for line in PROJECT["dependencies"] if "minep" in line.lower()]


def test_the_tutorial_shows_every_file_as_it_is():
    page = (ROOT / "docs" / "guides" / "plugins.md").read_text(encoding="utf-8")
    shown = dict(re.findall(r'```\w+ title="my-plugin/(.+?)"\n(.*?)```', page, re.DOTALL))
    files = [PLUGIN / "pyproject.toml", *(PLUGIN / "minep_example").glob("*.py")]
    assert shown == {file.relative_to(PLUGIN).as_posix(): file.read_text() for file in files}
