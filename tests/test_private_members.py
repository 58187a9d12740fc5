"""A name that begins with an underscore is used only in the file that defines it."""

import ast
from pathlib import Path

ROOT = Path(__file__).parents[1]
#: Other libraries' names: those of named tuples, `os._exit`, and how Pyomo evaluates a node.
FOREIGN = {"_replace", "_asdict", "_fields", "_make", "_exit", "_apply_operation"}


def foreign_private_names(source):
    defined, used = set(), set()
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.FunctionDef(name) | ast.ClassDef(name) | ast.Name(name, ast.Store()):
                defined.add(name)
            case ast.Attribute(ast.Name("self" | "cls"), name, ast.Store()):
                defined.add(name)
            case ast.Attribute(ast.Name("self" | "cls") | ast.Call(ast.Name("super"))):
                pass  # a subclass may use what it inherits
            case ast.Attribute(_, name) | ast.alias(name):
                used.add(name)
    return {name for name in used - defined if name[0] == "_" and not name.endswith("__")}


def test_the_search_finds_attributes_and_imports():
    source = "from a import _b\nclass C:\n  def _own(self, c): return self._base, c._own, c._other"
    assert foreign_private_names(source) == {"_b", "_other"}


def test_no_file_uses_the_private_names_of_another():
    found = [
        f"{path.relative_to(ROOT)}: {name}"
        for package in ("minep_core", "minep_check", "plugins")
        for path in (ROOT / package).rglob("*.py")
        for name in foreign_private_names(path.read_text(encoding="utf-8")) - FOREIGN
    ]
    assert not found
