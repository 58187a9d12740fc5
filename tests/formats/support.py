"""What the tests of files share."""

import json
from pathlib import Path

import attrs
import numpy as np
import pytest
from scipy.sparse import csr_array

import minep_core as minep
from minep_core.formula.tree import steps_of
from minep_core.plugin import Expression
from truth import EDGE

SAMPLES = Path(__file__).parents[1] / "data" / "v1"
SAMPLES_2 = SAMPLES.with_name("v2")
MARKET = (EDGE / "market.csv").read_text()


def every_feature():
    """A game that uses all that a game file can hold."""
    north = minep.Player(
        "nörd",
        [1 / 3, -4e-7],
        sense="max",
        constant=1e10 + 0.1,
        quadratic={"nörd": [[-2, 1], [0, -3]], "south": csr_array([[0, 0, 1.5], [2, 0, 0]])},
        lower=[None, -1],
        upper=[7.5, 4],
        integer=[False, True],
        variables=["=flow", "lots"],
        constraints={"matrix": [[1, 2], [1, 0]], "lower": [None, -5], "upper": [8, None]},
        totals=minep.Totals(contribution=[[1, 0]], effect=[[-0.5], [0]]),
    )
    south = minep.Player(
        "south",
        [-7, 1, 2],
        quadratic={
            "south": csr_array(np.eye(3)),
            "nörd": [[1, 0], [0, 2], [3, 0]],
            "idle": [[1]] * 3,
        },
        upper=10,
        integer=True,
        constraints={"matrix": csr_array([[0, 1, 1]]), "upper": 4},
        totals=minep.Totals(contribution=csr_array([[0, 1, 0]]), effect=csr_array((3, 1))),
    )
    shared = {"matrix": [[1, 0, 1, 0, 0, 0]], "upper": [12]}
    return minep.Game([north, south, minep.Player("idle", [1])], name="all", shared=shared)


def every_term():
    """A game that uses all that version 2 adds."""
    x, y, z = (Expression.variable(*place) for place in [("nörd", 0), ("nörd", 1), ("south", 0)])
    third = Expression.of(1 / 3)
    price = 60 * Expression.apply("exp", -Expression.apply("sum", x, z, -0.0) * third)
    north = minep.Player(
        "nörd",
        [-2, 0.1],
        sense="max",
        upper=[9, 4],
        spillover={
            "linear": {"south": [0.1], "idle": [0, 5e-324]},
            "quadratic": {("south", "idle"): csr_array([[0, 1.5]]), ("idle", "idle"): np.eye(2)},
        },
        formula=x * price + (1 + y) ** z,
        nonlinear_constraints=[(None, x**2 + y * y, 50), (0.1, third / (1 + x), None)],
    )
    south = minep.Player("south", [-3], upper=5, integer=True, formula=z * price)
    idle = minep.Player("idle", [1, 2], quadratic={"south": [[1], [2]]})
    return minep.Game([north, south, idle], name="terms", potential=-(x * z * price))


def every_sharing():
    """A game that uses all that version 2 adds on what players share."""
    x, y, toll = (Expression.variable(*place) for place in [("nörd", 0), ("south", 0), ("road", 1)])
    north = minep.Player(
        "nörd",
        [-2, 0],
        quadratic={"road": [[0, 1], [0, 0]]},
        upper=[9, 4],
        integer=True,
        auxiliary=[False, True],
        constraints={"matrix": [[1, -2], [0, 1]], "upper": [1, 3], "names": ["=gears", None]},
        nonlinear_constraints=[(None, x * y, 20, "area")],
    )
    south = minep.Player("south", [-3], upper=5, integer=True, variables=["cars"])
    road = minep.SharedVariables(
        ["open", "toll"],
        name="road",
        upper=[1, 2.5],
        integer=[True, False],
        auxiliary=[True, False],
        nonlinear_constraints=[(0.25, toll * toll, None, "floor")],
    )
    shared = minep.Constraints(
        [[1, 0, 1, -9, 0], [1, 0, -1, 0, 0]],
        upper=[0, 2],
        names=["width", "lead"],
        owners=[None, "nörd"],
    )
    return minep.Game(
        [north, south],
        name="sharing",
        shared=shared,
        shared_variables=road,
        defined={"takings": toll * x},
        start={"nörd": [1, None], "road": [1, 0.75]},
        notices=["The toll is in euros."],
    )


def content(value):
    """Every field, private ones included, as values that `==` compares."""
    if isinstance(value, Expression):
        return repr(steps_of(value))  # which tells -0.0 from 0.0
    if hasattr(value, "toarray"):
        return "sparse", value.shape, value.toarray().tolist()
    if isinstance(value, np.ndarray):
        return value.dtype.kind, value.shape, np.where(value != value, None, value).tolist()
    if attrs.has(type(value)):
        unstored = attrs.filters.exclude("_source")
        return content(attrs.asdict(value, recurse=False, filter=unstored))
    if isinstance(value, dict):
        return {key: content(item) for key, item in value.items()}
    return [content(item) for item in value] if isinstance(value, list | tuple) else value


def written(folder, name, data):
    """Write bytes, text or JSON values to a file, and return its path."""
    if not isinstance(data, str | bytes):
        data = json.dumps(data)
    path = folder / name
    path.write_bytes(data.encode() if isinstance(data, str) else data)
    return path


def refusal(path, read=minep.load):
    """Return the message that refuses a file, which must begin with the file's name."""
    with pytest.raises(minep.InputError) as caught:
        read(path)
    assert str(caught.value).startswith(f"{path}: ")
    return str(caught.value).removeprefix(f"{path}: ")


def with_arrays(path, **changes):
    """Rewrite a binary game with NumPy, after passing each named array through a function."""
    with np.load(path) as archive:
        arrays = dict(archive)
    np.savez(path, **arrays | {name: change(arrays[name]) for name, change in changes.items()})
    return path


def setting(index, value):
    """Return a change for `with_arrays`."""

    def change(array):
        array[index] = value
        return array

    return change
