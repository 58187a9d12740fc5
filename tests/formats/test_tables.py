import csv
import datetime
import itertools
import pickle
import re
import zipfile

import numpy as np
import openpyxl
import pytest

import minep_core as minep
from formats.support import MARKET, content, refusal, written
from truth import EDGE

HEADER, *ROWS = MARKET.splitlines()
SEMICOLONS = MARKET.replace(",", ";")
CLEAN = content(minep.load(EDGE / "market.csv"))


def lines(*rows):
    return "\n".join(rows) + "\n"


def workbook(folder, *sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(folder / "market.xlsx")
    return folder / "market.xlsx"


def cells():
    return [[float(c) if c[0].isdigit() else c for c in row] for row in csv.reader([HEADER, *ROWS])]


def test_the_market_has_its_closed_form_equilibrium():
    result = minep.solve(minep.load(EDGE / "market.csv"))
    north, south = result.values("Nordwerk"), result.values("Sudbau")
    assert result.status == "equilibrium"
    assert (north["turbine"], south["turbine"]) in [(7, 5), (8, 4)]
    assert (north["steel"], south["steel"]) == pytest.approx((89 / 6, 32 / 3), abs=2e-3)
    prices = result.details["Prices"]
    assert prices == pytest.approx({"turbine": 72, "steel": 42.25}, abs=5e-3)
    profit = north["turbine"] * (72 - 41) + north["steel"] * (prices["steel"] - 20)
    assert result.details["Profits"]["Nordwerk"] == pytest.approx(profit)


@pytest.mark.parametrize("seed", range(12))
def test_set_ups_agree_with_the_table_read_by_hand(tmp_path, seed):
    """Enumerate each firm's quantities under the table's own rules, with no binaries."""
    random = np.random.default_rng(seed)
    demand = {"p": (20, 1.5), "q": (14, 1.0)}
    offers = {
        firm: [(good, *random.integers([0, 3, 0, 0], [9, 7, 25, 4])) for good in goods]
        for firm, goods in (("a", "pq"), ("b", "qp"), ("c", "q"))
    }
    rows = [
        f"{firm},{good},{demand[good][0]},{cost},{most},yes,{demand[good][1]},{fixed},{least}"
        for firm in offers
        for good, cost, most, fixed, least in offers[firm]
    ]
    game = minep.load(written(tmp_path, "m.csv", lines(f"{HEADER},fixed_cost,minimum", *rows)))
    result = minep.solve(game, method="best-response")
    made = {firm: result.profile[firm][: len(offers[firm])] for firm in offers}

    def profit(firm, quantities):
        sold = dict.fromkeys(demand, 0)
        for other, amounts in (made | {firm: quantities}).items():
            for (good, *_), amount in zip(offers[other], amounts, strict=True):
                sold[good] += amount
        return sum(
            (demand[good][0] - demand[good][1] * sold[good] - cost) * amount - fixed * (amount > 0)
            for (good, cost, _, fixed, _), amount in zip(offers[firm], quantities, strict=True)
        )

    assert result.status == "equilibrium"
    for firm, its in offers.items():
        plans = list(itertools.product(*({0, *range(o[4], o[2] + 1)} for o in its)))
        assert tuple(made[firm]) in plans
        assert result.objectives[firm] == pytest.approx(profit(firm, made[firm]))
        assert profit(firm, made[firm]) == max(profit(firm, plan) for plan in plans)


def test_many_products_are_stored_sparsely_and_priced_alike(tmp_path):
    rows = [f"{firm},p{k},{30 + k},6,inf,no,2" for firm in "ab" for k in range(60)]
    game = pickle.loads(pickle.dumps(minep.load(written(tmp_path, "m.csv", lines(HEADER, *rows)))))
    assert hasattr(game.players[0].totals.effect, "nnz")
    prices = minep.solve(game).details["Prices"]
    assert list(prices.values()) == pytest.approx([(42 + k) / 3 for k in range(60)], abs=5e-3)


@pytest.mark.parametrize(
    "text",
    [
        SEMICOLONS,
        SEMICOLONS.replace(".", ","),
        "sep=;\r\n" + SEMICOLONS.replace("\n", ";;\r\n"),
        MARKET.replace(",", "\t").replace(".", ",").encode("utf-16"),
        MARKET.replace(",", " , ").replace("\n", "\r"),
        MARKET.replace("80.5", '"80,5"').replace("26.25", '"26,25" ').replace("1.5", '"1,5"'),
        lines('Our "price, cost plan', ",,,", HEADER.upper(), "", *ROWS, ",,,,,,", "# checked"),
        lines(HEADER, *ROWS[:2], HEADER, *ROWS[2:], "Total,,,141.25,65,,", "Source: sales"),
        lines(*(",".join(reversed(row.split(","))) for row in (HEADER, *ROWS))),
        lines(f"{HEADER},Fixed Cost,minimum,notes", *(f"{row},,0,ok" for row in ROWS)),
        MARKET.replace("yes", "TRUE").replace(",no,", ",0,").replace("120", "€120.00"),
        MARKET.replace("Sudbau,steel", "SUDBAU.,\u200bSteel\u00a0"),
    ],
    ids=itertools.count(),
)
def test_other_spellings_give_the_same_game(tmp_path, text):
    assert content(minep.load(written(tmp_path, "market.csv", text))) == CLEAN


@pytest.mark.parametrize(
    ("separator", "slope", "cost", "expected"),
    [
        (";", "1,5", "1.234", 1234),
        (";", "1,5", "1,234", 1.234),
        (";", "1.5", "1,234", 1234),
        (";", "1.5", "1.234", 1.234),
        (";", "2", "1.234,5", 1234.5),
        (";", "2", "1\u202f234", 1234),
        (";", "2", "0,125", 0.125),
        (";", "2", "1'234.5", 1234.5),
        (";", "2", "1,5E+03", 1500),
        (",", "2", "1.234", 1.234),
        (",", "2", "($1,234.50)", -1234.5),
        (",", "2", "\u22127", -7),
        (";", "2", "1.234", "may mean 1.234 or 1234"),
        (",", "2", "1,234", "may mean 1.234 or 1234"),
        (",", "2", "12,34,5", "Give a number"),
        (",", "2", "5%", "Give a number"),
        (",", "2", "1_000", "Give a number"),
        (",", "2", "1e999", "Keep its size"),
        (",", "$2", "€3", "mixes the currencies"),
    ],
)
def test_numbers_are_read_or_refused_but_never_guessed(tmp_path, separator, slope, cost, expected):
    row = separator.join(f'"{cell}"' for cell in ("a", "p", 0, cost, 9, "no", slope))
    path = written(tmp_path, "m.csv", lines(HEADER.replace(",", separator), row))
    if isinstance(expected, str):
        assert expected in refusal(path)
    else:
        assert minep.load(path).players[0].linear[0] == -expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            MARKET.replace("120,54", "121,54"),
            "Line 4 gives 'turbine' the 'price' 121.0, but line 2",
        ),
        (
            MARKET.replace("14,no,1.5", "14,no,2"),
            "Line 5 gives 'steel' the 'slope' 2.0, but line 3",
        ),
        (lines("Title", "", HEADER, *ROWS, ROWS[0]), "Line 8 repeats the firm 'Nordwerk'"),
        (MARKET.replace("capacity", "capcity"), "Did you mean 'capacity'?"),
        (lines(f"{HEADER},fixed_cots", *ROWS), "Did you mean 'fixed_cost'?"),
        (lines(f"{HEADER},cost", *ROWS), "the column 'cost' twice"),
        (MARKET.replace("slope", "b"), "Line 1, the header, lacks the column 'slope'"),
        (lines(*ROWS), "The table lacks the columns"),
        (lines(HEADER), "no rows below the header"),
        (MARKET.replace(",30,", ",,"), "Line 3: 'capacity' is empty"),
        (MARKET.replace(",30,", ",-30,"), "Line 3: 'capacity' is -30"),
        (MARKET.replace(",4\n", ",-4\n"), "Line 2: 'slope' is -4"),
        (MARKET.replace("9,yes", "9,maybe"), "Line 4: 'indivisible' is 'maybe'"),
        (MARKET.replace("14,no,1.5", "14,no,1,5"), "Line 5 has 8 cells"),
        (lines(f"{HEADER},minimum", "a,p,9,1,5,no,2,", "a,q,9,1,5,no,1,5,"), "Line 3 has 9 cells"),
        (lines(f"{HEADER},notes", f'{ROWS[0]},"oops', *ROWS[1:]), "Line 2 cannot be split"),
        (lines(f"{HEADER},minimum", "a,p,9,1,2.8,yes,2,2.2"), "no quantity lies between"),
        (lines(f"{HEADER},fixed_cost", "a,p,9,1,inf,no,2,3"), "needs a finite 'capacity'"),
    ],
    ids=itertools.count(),
)
def test_a_fault_cites_its_line(tmp_path, text, message):
    assert message in refusal(written(tmp_path, "market.csv", text))


def test_what_is_left_out_or_nearly_the_same_is_said(tmp_path, caplog):
    rows = [f"{row},3" for row in (*ROWS, "Südbau,steel,80.5,1,1,no,1.5", "Total,oil,9,1,1,no,1")]
    game = minep.load(written(tmp_path, "m.csv", lines(f"{HEADER},tax", *rows)))
    assert game.layout.names == ("Nordwerk", "Sudbau", "Südbau", "Total")
    assert "not used: 'tax'" in caplog.text
    assert "line 6: the firm 'Südbau' is kept apart from 'Sudbau'" in caplog.text


def test_a_workbook_with_a_cover_sheet_and_a_title(tmp_path):
    table = [["Plan"], [], *([None, *row] for row in cells())]
    assert content(minep.load(workbook(tmp_path, [["Read me"]], table))) == CLEAN


# The calculation properties that each program writes.
FLAGGED = '<calcPr calcId="124519" fullCalcOnLoad="1"/>'  # XlsxWriter and openpyxl
UNCALCULATED = [FLAGGED, '<calcPr calcMode="manual" fullCalcOnLoad="true"/>', ""]
CALCULATED = [
    '<calcPr calcId="191029"/>',  # Excel
    '<calcPr iterateCount="100" refMode="A1" iterate="false" iterateDelta="0.001"/>',  # LibreOffice
    '<calcPr calcId="191029" fullCalcOnLoad="0"/>',
    "<calcPr/>",
]


def with_formula(folder, properties, stored, kind="n"):
    """Write the market with the formula =4*5 for the cost of 20 in D3."""
    table = cells()
    table[2][3] = "=4*5"
    path = workbook(folder, table)
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in members.items():
            cell = f'<c r="D3" t="{kind}"><f>4*5</f>{stored}</c>'
            text = re.sub('<c r="D3"[^>]*><f>.*?</c>', cell, text)
            archive.writestr(name, re.sub("<calcPr.*?/>", properties, text))
    return path


@pytest.mark.parametrize("properties", UNCALCULATED)
@pytest.mark.parametrize(
    ("stored", "kind"),
    [
        ("", "n"),
        ("<v/>", "str"),
        ("<v>0</v>", "n"),
        ("<v>0.0</v>", "n"),
        ("<v>0</v>", "str"),
        ("<v>0</v>", "b"),
    ],
)
def test_a_placeholder_for_a_result_is_refused(tmp_path, properties, stored, kind):
    path = with_formula(tmp_path, properties, stored, kind)
    assert "Cell D3 holds a formula that was never calculated" in refusal(path)


@pytest.mark.parametrize("properties", CALCULATED)
def test_a_calculated_formula_gives_its_stored_result(tmp_path, caplog, properties):
    assert content(minep.load(with_formula(tmp_path, properties, "<v>20</v>"))) == CLEAN
    assert not caplog.text
    assert "Cell D3 holds a formula" in refusal(with_formula(tmp_path, properties, "<v/>"))
    free = minep.load(with_formula(tmp_path, properties, "<v>0</v>"))
    assert abs(free.players[0].linear[1]) == 80.5
    assert "every formula, from cell D3 on, has the stored result 0" in caplog.text


@pytest.mark.parametrize("properties", [FLAGGED, '<calcPr calcMode="manual" calcCompleted="0"/>'])
def test_a_result_that_may_be_stale_is_read_with_a_warning(tmp_path, caplog, properties):
    assert content(minep.load(with_formula(tmp_path, properties, "<v>20</v>"))) == CLEAN
    assert "from cell D3 on, may be out of date" in caplog.text


def test_faulty_workbooks(tmp_path):
    dated = cells()
    dated[2][6] = datetime.date(2020, 5, 1)  # what a spreadsheet makes of 1.5 in some locales
    assert "Line 3: 'slope' is '2020-05-01" in refusal(workbook(tmp_path, dated))
    assert "both hold a table" in refusal(workbook(tmp_path, cells(), cells()))
    assert "not a readable workbook" in refusal(written(tmp_path, "market.xlsx", MARKET))
