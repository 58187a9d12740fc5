"""Finite games from arrays and from grids."""

import numpy as np
import openpyxl
import pytest

import minep_core as minep
from minep_games import finite_game

PAYOFFS = [[[3, 0], [5, 1]], [[3, 5], [0, -1.5]]]


def load(tmp_path, text):
    (tmp_path / "grid.csv").write_text(text, "utf-8")
    return minep.load(tmp_path / "grid.csv")


@pytest.mark.parametrize(
    "text",
    [
        ',left,right\nup,"3,3","0,5"\ndown,"5,0","1,-1.5"\n',
        ",left,right\nup,(3, 3),(0, 5)\ndown,(5,0),(1, -3/2)\n",
        'left,right\nup,"3, 3","0, 5"\ndown,"5, 0","1, \u22121.5"\n',
        "A dilemma\n\nx;left;right\nup;3,3;0,5\ndown;5,0;(1, -1,5)\nSource: a lecture\n",
        "\tleft\tright\nup\t[3; 3]\t0|5\ndown\t5,0\t$1, -$1.50\n",
        ',,\n,,left,right,\n,up,"3,3","0,5",\n,down,"5,0","1,-1.5",\n',
    ],
)
def test_spellings_of_one_grid(tmp_path, text):
    game = load(tmp_path, text)
    assert game.payoffs.tolist() == PAYOFFS
    assert [p.variables for p in game.players] == [("up", "down"), ("left", "right")]


@pytest.mark.parametrize(
    "rows",
    [
        [["Ann \\ Bob", 1, 2], [1, "3,3", "0,5"], [2, "(5, 0)", "1,-1.5"]],
        [["", "", "Bob"], ["", "", 1, 2], ["Ann", 1, "3,3", "0,5"], ["", 2, "5,0", "1,-1.5"]],
    ],
)
def test_a_workbook_with_the_players_names(tmp_path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(tmp_path / "grid.xlsx")
    game = minep.load(tmp_path / "grid.xlsx")
    assert game.payoffs.tolist() == PAYOFFS
    assert {p.name: p.variables for p in game.players} == {"Ann": ("1", "2"), "Bob": ("1", "2")}


def test_a_typeset_minus(tmp_path):
    assert load(tmp_path, ";l;r\nu;3,3;0,5\nd;5,0;1,\u20131.5\n").payoffs.tolist() == PAYOFFS


def test_rows_without_labels_are_numbered(tmp_path):
    game = load(tmp_path, ',left,right\n,"3,3","0,5"\n,"5,0","1,-1.5"\n')
    assert (game.payoffs.tolist(), game.players[0].variables) == (PAYOFFS, ("1", "2"))


def test_labels_that_are_themselves_pairs(tmp_path):
    game = load(tmp_path, ";(2,0);(1,1)\n(3,0);3,3;0,5\n(2,1);5,0;1,-1.5\n")
    assert game.payoffs.tolist() == PAYOFFS
    assert game.players[1].variables == ("(2,0)", "(1,1)")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (',l,r\nu,"3,3",4\nd,"5,0","1,1"\n', "Line 2: the cell under 'r' is '4'"),
        (',l,r\nu,4,"3,3"\nd,"5,0","1,1"\n', "Line 2: the cell under 'l' is '4'"),
        (',l,r\nu,"3,3","0,5"\nd,"5,0"\n', "Line 3: the cell under 'r' is empty"),
        (',l,r\nu,"3,3","0,5"\nd,"5,0","1,1,1"\n', "two payoffs"),
        (',l,r\nu,3,4\nd,"5,0","1,1"\n', "Lines 1 and 2"),
        (',l\nu,"3,3","0,5"\nd,"5,0","1,1"\n', "Label every column"),
        ('"3,3","0,5"\n"5,0","1,1"\n', "labels are missing"),
        ('l,r\n"3,3","0,5"\n"5,0","1,1"\n', "labels are missing"),
        (',l,r\nu,"3,3","1/0,5"\n', "below 2"),
        (";l;r\nu;3,5;1,05\nd;-2,5;0,25\n", "the cell under 'r' is '1,05'"),
        (";l;r\nu;1,5, 2;3,5\n", "'3,5' may be one number"),
        (";l;r\nu;1 100/200, 2;3,5\n", "one fraction"),
        (";l;r\nu;03.03.2026;3,5\n", "numbers or dates"),
        (";l\nu;03.03.2026\nd;5,0\n", "Lines 1 and 2"),
        (";l;r\nu;1,1;0,5\n\n;l;r\nu;5,0;1,1\n", "Line 4 begins a second grid"),
        (",l,r\nu,3,4\n", "grid of payoffs"),
        ("firm;product;price;cost;capacity;slope\na;b;1,5;2,5;3,5;0,5\n", "lacks the column 'ind"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    with pytest.raises(minep.InputError, match=message):
        load(tmp_path, text)


def test_one_matrix_is_a_zero_sum_game():
    game = finite_game([[1, -2]], players=["a", "b"], strategies=[["x"], ["y", "z"]])
    assert game.objectives({"a": [1], "b": [0, 1]}) == {"a": -2, "b": 2}


@pytest.mark.parametrize(
    ("payoffs", "options", "message"),
    [
        ([], {}, "Found: none"),
        ([np.eye(2), np.eye(3)], {}, "2 x 2 and 3 x 3"),
        ([np.eye(2)] * 3, {}, "an axis for each player"),
        ([[[1, 2], [3]]], {}, "rows of equal length"),
        ([[["1", "2"]]], {}, "only numbers"),
        ([np.ma.masked_equal(np.eye(2), 0)], {}, "only numbers"),
        ([[[1, np.nan]]], {}, "finite"),
        ([np.eye(2)], {"players": "ab"}, "list of 2 different names"),
        ([np.eye(2)], {"strategies": [["a", "a"], ["a", "b"]]}, "'strategies' of 'Player 1'"),
    ],
)
def test_bad_arrays(payoffs, options, message):
    with pytest.raises(minep.InputError, match=message):
        finite_game(*payoffs, **options)


def test_unnamed_strategies_are_shown_by_number(run, tmp_path):
    (tmp_path / "g.nfg").write_text('NFG 1 R "" { "" "" } { 3 2 } 3 1 0 0 0 0 0 0 0 0 0 2')
    rows = [line.split() for line in run("solve", "g.nfg", "--select", "all").output.splitlines()]
    assert ["1", "4", "1", "1"] in rows and ["2", "2", "3", "2"] in rows
