import io
import json
import subprocess
import sys
import warnings
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.io import savemat

import eed
from eed.cli import run
from tests.support import plain
from tests.support.cases import pair
from tests.support.random_systems import random_case

INPUTS = Path(__file__).parents[1] / "inputs"
UNITS = (INPUTS / "units.csv").read_text()
CASE = (INPUTS / "case3.m").read_text()
ROWS = [line.split(",") for line in UNITS.splitlines()]


def command(text):
    return [INPUTS / word if (INPUTS / word).is_file() else word for word in text.split()]


def numbers_of(system):
    return [unit.model_dump(exclude={"name"}) for unit in system.units]


@pytest.fixture
def load(tmp_path):
    def from_text(content, name="units.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return eed.load(tmp_path / name, **{"demand": 850, **options})

    return from_text


@pytest.mark.parametrize(
    ("arguments", "value", "remark"),
    [
        ("units.csv --demand 850", 8234.0717, None),
        ("a-is-constant.csv --demand 850", 8234.0717, "a as cost_constant"),
        ("a-is-quadratic.csv --demand 850", 8234.0717, "A as cost_quadratic"),
        ("spreadsheet-export.csv --demand 850", 8234.0717, "cp1252"),
        (
            "no-header.txt --demand 850 --columns cost_quadratic,cost_linear,cost_constant,p_min,p_max",
            8194.3561,
            None,
        ),
        (
            "per-unit.csv --demand 283.4 --base-mva 100 --columns "
            "name,p_min,p_max,cost_constant,cost_linear,cost_quadratic",
            600.1114,
            None,
        ),
        ("zones.csv --demand 1263 --losses losses-per-unit.csv --loss-base 100", 15449.8995, None),
        ("workbook.xlsx --objective emission", 17852.958, None),
        ("case3.m", 8194.3561, "the network"),
        ("full-output.json", 3450, None),
        ("two-units-zone.json", 2202, None),
    ],
)
def test_each_sample_solves_to_its_known_value(cli, arguments, value, remark):
    status, result, err = cli("solve", *command(arguments), "--json")
    assert (status, result["objective"]) == (0, pytest.approx(value, abs=5e-4))
    assert remark in err if remark else err == ""


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (
            "solve no-header.txt --demand 850",
            2,
            ["--columns cost_quadratic,cost_linear,cost_constant,p_min,p_max"],
        ),
        (
            "solve per-unit.csv --demand 283.4",
            2,
            ["--base-mva", "--columns name,p_min,p_max,cost_constant", "p_max,cost_quadratic"],
        ),
        (
            "solve zones.csv --demand 1263 --losses losses-per-unit.csv",
            2,
            ["near the whole demand", "--loss-base"],
        ),
        ("solve units.csv", 2, ["--demand"]),
        ("solve units.csv --demand 1,263", 2, ["one number or two"]),
        ("check eld6 schedule-from-paper.txt", 1, ["0.5319 MW short"]),
        ("check ded10 schedule-24h.csv", 1, ["period 9, G7 is 1.65 MW over", "1,028,749.26"]),
        (
            "solve too-steep.json",
            1,
            ["infeasible", "Period 3 needs 110 MW more than period 2, and ramps give 80"],
        ),
        (
            "solve below-minimum.json",
            1,
            ["Period 2", "20 MW under the sum of minimum outputs", "taken to be on"],
        ),
        ("solve inside-zones.json", 1, ["no way to total 170 MW; the nearest totals are 120 and 190"]),
        ("show a-is-quadratic.csv", 0, ["A cost_quadratic by size", "MAX p_max by name", "give --demand"]),
    ],
)
def test_each_sample_that_cannot_be_solved_says_why(cli, arguments, code, words):
    status, out, err = cli(*command(arguments))
    assert status == code
    assert all(word in " ".join((out + err).split()) for word in words)


VARIANTS = {
    "bom": UNITS.encode("utf-8-sig"),
    "utf-16": UNITS.encode("utf-16"),
    "utf-16 unmarked": UNITS.encode("utf-16-le"),
    "cyrillic": UNITS.replace("G1", "Генератор первый").encode("cp1251"),
    "old mac lines": UNITS.replace("\n", "\r"),
    "tabs and case": UNITS.upper().replace(",", "\t"),
    "decimal commas": UNITS.replace(",", ";").replace(".", ","),
    "decimal commas between spaces": UNITS.replace(",", "  ").replace(".", ","),
    "declared separator": "sep=|\n" + UNITS.replace(",", "|"),
    "spaces and empty rows": "\n" + UNITS.replace(",", " , ").replace("\n", ",,\n,,,\n\n"),
    "title and footnote": "Table 2, the units\n" + UNITS + "Source: a paper\n",
    "pdf": UNITS.replace(",", " ")
    .replace("0.001562", "1.562 ×10⁻³")
    .replace("0.00194", "1.94×10−3")
    .replace("p_min", "Pmin (MW)"),
    "turned round": "\n".join(",".join(column) for column in zip(*ROWS, strict=True)),
    "markdown": "\n".join(f"| {' | '.join(row)} |" for row in [ROWS[0], ["---"] * 8, *ROWS[1:]]),
    "quoted": "\n".join(",".join(f'"{cell}"' for cell in row) for row in ROWS),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_ordinary_variation_reads_as_the_clean_file(load, variant):
    assert numbers_of(load(VARIANTS[variant])) == numbers_of(eed.load("eld3"))


@pytest.mark.parametrize(
    ("text", "separator"), [('"1,200.5"', ","), ("1.200,5", ";"), ("1 200,5", ";"), ("1'200.5", "\t")]
)
def test_thousands_marks(load, text, separator):
    assert load(separator.join(["pmin", "pmax\n0", text])).units[0].p_max == 1200.5


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("pmin;pmax\n0;1,200", "could be a decimal or have a thousands mark"),
        ("pmin;pmax\n0.5;100,5", "one decimal mark"),
        ("pmin,pmax,ramp_upp\n0,100,5", "'ramp_upp'.*Did you mean 'ramp_up'"),
        ("pmin,pmax,Pmax (MW)\n0,100,5", "both mean p_max"),
        ("pmin,pmax (kW)\n0,100", "'kw' is not converted"),
        ("pmin,pmax,a (x10^-3),b,c\n0,100,1,2,300", "not converted"),
        ("pmin,pmax,a,b\n0,100,1,2", "'a', 'b' is not clear"),
        ("pmin,pmax,a,b,c\n0,100,0,2,0.01", "either|constant or the quadratic"),
        ("name,pmin,pmax\nA,0,100\nB,300,200", r"line 3, unit 2 \(B\): p_min 300 is above p_max 200"),
        ("name,pmin,pmax\nA,0,10O", "line 2, column 3.*'10O'"),
        ("name,pmin,pmax,c1\nA,0,100,7,92", "line 2: 5 cells"),
        ("name pmin pmax c0 c1\nA 0 100 5 2\nB 0 100 2", "line 3"),
        ("pmin,pmax,c0,c1\n0,100,5,NaN", "column 4"),
        ("pmin,pmax,zones\n0,100,20-30-40", "expected zones"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_cause(load, text, words):
    with pytest.raises(eed.InputError, match=words):
        load(text)


def test_greek_letters_alone_are_the_cost_and_an_empty_minimum_is_0(load):
    with pytest.warns(eed.InputWarning, match="p_min is given, so it is taken as 0"):
        (unit,) = load("pmin,pmax,alpha,beta,gamma\n,100,100,2,0.01").units
    assert (unit.p_min, unit.cost.constant, unit.cost.quadratic, unit.emission) == (0, 100, 0.01, None)


def test_units_in_the_header_outrank_sizes(load):
    (unit,) = load(
        "pmin,pmax,a ($/MW²h),b,c ($/h),UR (MW/min),d (kg/MW2h),e (kg/MWh),f (kg/h)\n0,100,500,2,0.01,2,1,2,3"
    ).units
    assert (unit.cost.quadratic, unit.ramp_up, unit.emission.quadratic, unit.emission.constant) == (
        500,
        120,
        1,
        3,
    )


def test_per_unit_data_is_converted_throughout(load):
    text = "pmin,pmax,c1,c2,valve_amplitude,valve_frequency,exp_amplitude,exp_rate,ramp,p0,zones\n"
    text += "0.1,1,200,100,5,4,2,8,0.5,0.2,0.25-0.5"
    (unit,) = load(text, base_mva=100, demand=50).units
    found = (
        unit.p_max,
        unit.cost.linear,
        unit.cost.quadratic,
        unit.cost.valve_frequency,
        unit.emission.exp_rate,
        unit.ramp_down,
    )
    assert (*found, unit.p_initial, *unit.zones[0]) == pytest.approx(
        (100, 2, 0.01, 0.04, 0.08, 50, 20, 25, 50)
    )


@pytest.mark.parametrize(
    ("header", "cells", "zones"),
    [("zones", text, ()) for text in ("0", "NaN", "", "-", "30-30")]
    + [("zones", text, ((20, 30),)) for text in ("20–30", "30-20", '"(20, 30)"', "20 to 30", "[20 30] [0 0]")]
    + [("zone1_low,zone1_high,zone2_low,zone2_high", "20,30,,", ((20, 30),))],
)
def test_the_ways_to_write_zones(load, header, cells, zones):
    assert load(f"pmin,pmax,{header}\n0,100,{cells}").units[0].zones == zones


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("1e-4,2e-5,3e-5\n2e-5,4e-4,5e-5\n3e-5,5e-5,6e-4\nB0,0.02,0,0\nB00,0.5", {}),
        ("1\n0.2 4\n0.3 0.5 6\nB0 = 0.02 0 0\nB00 = 0.5", {"loss_scale": 1e-4}),
        ("1e-4,2e-5,3e-5\n,4e-4,5e-5\n,,6e-4\n0.02,0,0\n0.5", {}),
        ("i,j,B\n1,1,1e-4\n1,2,2e-5\n1,3,3e-5\n2,2,4e-4\n2,3,5e-5\n3,3,6e-4\nB0,0.02,0,0\nB00,0.5", {}),
        (",G3,G1,G2\nG3,6e-4,3e-5,5e-5\nG1,3e-5,1e-4,2e-5\nG2,5e-5,2e-5,4e-4\nB0,0,0.02,0\nB00,0.5", {}),
        (
            ",1,2,3\n1,0.01,0.002,0.003\n2,0.002,0.04,0.005\n3,0.003,0.005,0.06\nB0,0.02,0,0\nB00,0.005",
            {"loss_base": 100},
        ),
        ("B = [1e-4 2e-5 3e-5 0.01; 2e-5 4e-4 5e-5 0; 3e-5 5e-5 6e-4 0; 0.01 0 0 0.5];", {}),
    ],
)
def test_the_ways_to_write_losses(tmp_path, text, options):
    (tmp_path / "b.txt").write_text(text)
    system = eed.load("eld3", losses=tmp_path / "b.txt", **options)
    assert eed.check(system, [300, 200, 100], bound=False).loss == pytest.approx(
        9 + 16 + 6 + 2.4 + 1.8 + 2 + 6 + 0.5
    )


def test_frames_columns_and_arrays():
    frame, clean = pandas.read_csv(INPUTS / "units.csv"), eed.load("eld3").units
    for source in (frame, frame.set_index("name"), frame.to_dict("list")):
        assert eed.load(source, demand=850).units == clean
    assert eed.load(frame.to_numpy()[:, 1:].astype(float), columns=ROWS[0][1:], demand=850).units == clean


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            "2\t0\t0\t3\t0.001562\t7.92\t561",
            "1\t0\t0\t3\t0\t0\t20\t5\t10\t30",
            "generator 1: its piecewise linear cost needs",
        ),
        ("2\t0\t0\t3\t0.001562", "2\t0\t0\t5\t1e-9\t1e-6\t0.001562", "above cubic"),
        ("mpc.branch", "mpc.bus(:, 3) = scaled(mpc.bus(:, 3));\nmpc.branch", "never run"),
        ("mpc.branch", "system('touch x');\nmpc.branch", "never run"),
        ("mpc.branch", "mpc.dcline = [1 2 1];\nmpc.branch", "DC lines"),
        ("\t2\t0\t0\t3\t0.001\t1\t0;\n", "", "3 rows for 4 generators"),
        ("350", "peak/2", "never run"),
    ],
)
def test_a_matpower_case_that_we_cannot_model_is_refused(load, old, new, words):
    with pytest.raises(eed.InputError, match=words):
        load(CASE.replace(old, new), "case.m")


def test_a_matpower_case_may_hold_arithmetic_and_dispatchable_loads(load):
    assert load(CASE.replace("350", "700/2"), "case.m", demand=None) == load(CASE, "case.m", demand=None)
    unit = load(CASE.replace("600\t100;", "0\t-100;"), "case.m").units[0]
    assert (unit.p_min, unit.p_max) == (-100, 0)


def test_matpower_reactive_rows_cost_order_and_mat_files(load):
    gen = [[1, 0, 0, 0, 0, 1, 100, status, top, 10] for status, top in ((1, 300), (0, 400), (2, 500))]
    gencost = [
        [2, 0, 0, 2, 7, 50, 0, 0],
        [2, 0, 0, 1, 9, 0, 0, 0],
        [1, 0, 0, 2, 0, 20, 100, 820],
        *[[2, 0, 0, 3, 9, 9, 9, 0]] * 3,
    ]
    stream = io.BytesIO()
    savemat(
        stream,
        {"mpc": {"bus": [[1, 3, 250.0], [2, 4, 99]], "gen": gen, "gencost": gencost}},
        do_compression=True,
    )
    system = load(stream.getvalue(), "case.mat", demand=None)
    assert system.demand == (250,)
    assert [(u.name, u.p_max, u.cost.linear, u.cost.constant) for u in system.units] == [
        ("G1", 300, 7, 50),
        ("G3", 500, 8, 20),
    ]


@pytest.mark.parametrize(
    "text",
    [
        "400\n500\n450",
        "400 500 450",
        "Load profile\nHour;1;2;3\nLoad (MW);400;500,0;450",
        "1,400\n2,500\n3,450",
        "t,Pd\nh1,400\nh2,500\nh3,450\nTotal,1350",
        "D = [400; 500; 450];",
    ],
)
def test_the_ways_to_write_a_demand_profile(tmp_path, text):
    (tmp_path / "d.txt").write_text(text)
    assert eed.load("eld3", demand=tmp_path / "d.txt").demand == (400, 500, 450)


@pytest.mark.parametrize(
    "text",
    [
        "P = [300.5 400 149.5];",
        "[300.5; 400; 149.5]",
        "1,300.5\n2,400\n3,149.5",
        "Unit 1 300.5\nUnit 2 400\nUnit 3 149.5\nTotal power 850",
        "Unit;MW\nG3;149,5\nG1;300,5\nG2;400",
    ],
)
def test_the_ways_to_write_one_periods_schedule(tmp_path, text):
    (tmp_path / "s.txt").write_text(text)
    assert eed.check("eld3", tmp_path / "s.txt", bound=False).schedule.tolist() == [[300.5, 400, 149.5]]


def test_a_formula_without_a_result_is_not_taken_for_empty(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["pmin", "pmax", "c1"]), book.active.append([0, 100, "=2*4"])
    book.save(tmp_path / "f.xlsx")
    with pytest.raises(eed.InputError, match="cell C2: a formula"):
        eed.load(tmp_path / "f.xlsx", demand=50)


@pytest.mark.parametrize("name", eed.systems())
def test_every_shipped_system_survives_a_workbook(tmp_path, name):
    eed.save(eed.load(name), tmp_path / "s.xlsx")
    assert eed.load(tmp_path / "s.xlsx") == eed.load(name)


NAMES = st.sampled_from(
    [
        "=1+1",
        "<b>",
        "[red]",
        "1",
        "a,b",
        'q"q',
        "x;y",
        "'=",
        "-",
        "Süd 電",
        "nan",
        "# 1",
        "@a",
        "1,5",
        "Total",
    ]
)
FIXTURES = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


@settings(FIXTURES, max_examples=40)
@given(seed=st.integers(0, 10**6), names=st.lists(NAMES, min_size=3, max_size=3, unique=True))
def test_any_system_survives_each_format(tmp_path, seed, names):
    data = random_case(seed, units=3)[0]
    system = eed.load(
        {
            **data,
            "name": names[0],
            "units": [{**u, "name": n} for u, n in zip(data["units"], names, strict=True)],
        }
    )
    for suffix in ("json", "xlsx", "csv"):
        eed.save(system, tmp_path / f"s.{suffix}")
    assert eed.load(tmp_path / "s.json") == eed.load(tmp_path / "s.xlsx") == system
    assert eed.load(tmp_path / "s.csv", demand=1).units == system.units
    assert all(
        cell.data_type != "f"
        for sheet in openpyxl.load_workbook(tmp_path / "s.xlsx")
        for row in sheet
        for cell in row
    )


def test_convert_says_what_a_csv_cannot_hold(cli):
    status, result, err = cli("convert", "hydro6", "--out", "h.csv", "--json")
    assert {"demand", "hours", "losses", "notes"} <= set(result["lost"])
    assert (status, "cannot hold" in err) == (0, True)


MANGLED = [
    f"show {name} --demand 850"
    for name in (
        "units.csv",
        "spreadsheet-export.csv",
        "zones.csv",
        "no-header.txt",
        "case3.m",
        "workbook.xlsx",
        "too-steep.json",
    )
]
MANGLED += [
    f"show field/{path.name}"
    for path in sorted((INPUTS / "field").iterdir())
    if path.suffix in (".m", ".py", ".gms")
]
MANGLED += [
    "show eld6 --loss-base 100 --losses losses-per-unit.csv",
    "check eld6 --no-bound schedule-from-paper.txt",
    "check ded10 --no-bound schedule-24h.csv",
    "show eld3 --demand schedule-from-paper.txt",
]
JUNK = st.sampled_from(
    [
        b"",
        b",",
        b";",
        b"\n",
        b"\t",
        b" ",
        b'"',
        b"[",
        b"]",
        b"{",
        b"-",
        b".",
        b"e999",
        b"nan",
        b"0",
        b"\xff",
        b"\0",
        b"a",
        b"Total",
        b"%",
        b"=",
    ]
)


@settings(FIXTURES, max_examples=600)
@given(
    text=st.sampled_from(MANGLED),
    edits=st.lists(
        st.tuples(st.floats(0, 1), st.sampled_from([0, 1, 1, 3, 20, 200]), JUNK), min_size=1, max_size=4
    ),
)
def test_a_mangled_file_gives_a_result_or_a_message(tmp_path, text, edits):
    arguments = command(text)
    (source,) = (word for word in arguments if isinstance(word, Path))
    raw = bytearray(source.read_bytes())
    for where, length, junk in edits:
        raw[int(where * len(raw)) : int(where * len(raw)) + length] = junk
    (tmp_path / source.name).write_bytes(raw)
    assert run([str(tmp_path / source.name) if word is source else word for word in arguments]) in (0, 1, 2)


@pytest.mark.parametrize(
    ("system", "words"),
    [
        (pair([100], {"p_min": 0.05, "p_max": 1}), "per unit"),
        (pair(losses={"B": [[0.01, 0], [0, 0.01]]}), "--loss-base"),
        (pair(losses={"B": [[1e-5, 1e-5], [0, 1e-5]]}), "one triangle"),
        (pair(first={"cost": {"valve_amplitude": 300, "valve_frequency": 1.8}}), "degrees"),
        (pair(first={"cost": {"valve_amplitude": 300}}), "no valve_frequency"),
        (pair(first={"emission": {"exp_amplitude": 1, "exp_rate": 0.5}}), "overflow"),
        (pair(first={"cost": {"constant": 0.01, "linear": 8, "quadratic": 500}}), "swapped"),
    ],
)
def test_data_that_is_probably_wrong_gets_a_warning(system, words):
    with pytest.warns(eed.InputWarning, match=words):
        eed.load(system)


def test_no_shipped_system_gets_a_warning():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for name in eed.systems():
            eed.load(plain.as_data(eed.load(name)))
    assert caught == []


def write_oversized(folder):
    unit = {"p_min": 0, "p_max": 1000}
    systems = {
        "units": pair() | {"units": [unit] * 20_001},
        "periods": pair([1] * 100_001),
        "product": pair([1] * 2000) | {"units": [unit] * 1000},
        "valves": pair(first={"cost": {"valve_amplitude": 1, "valve_frequency": 1e9}}),
    }
    for name, system in systems.items():
        (folder / f"{name}.json").write_text(json.dumps(system))
    (folder / "deep.json").write_text('{"demand": ' + "[" * 10**6)
    (folder / "cells.csv").write_text("1,1,1,1,1,1,1,1,1,1\n" * 600_000)
    with (folder / "large.csv").open("wb") as stream:
        stream.truncate(4 * 10**9 if sys.platform == "linux" else 10**8)
    with (
        zipfile.ZipFile(folder / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("a.xml", "w") as member,
    ):
        for _ in range(26):
            member.write(bytes(10**7))
    savemat(folder / "bomb.mat", {"gen": np.zeros(33 * 10**6)}, do_compression=True)


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the address space")
def test_past_a_limit_a_file_is_refused_under_a_memory_cap(tmp_path):
    write_oversized(tmp_path)
    code = (
        "import os, resource, sys; os.environ['OPENBLAS_NUM_THREADS'] = '1'; "
        "resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))\n"
        "from eed.cli import run; print([run(['show', file]) for file in sys.argv[1:]])"
    )
    done = subprocess.run(
        [sys.executable, "-c", code, *tmp_path.iterdir()],
        capture_output=True,
        text=True,
        cwd=INPUTS.parents[1],
    )
    assert json.loads(done.stdout) == [2] * 9
    assert ["limit" in line for line in done.stderr.splitlines()] == [True] * 9


@pytest.mark.parametrize(("written", "shown"), [("Rs/h", "Rs"), ("usd/h", "USD")])
def test_a_currency_keeps_its_capitals(written, shown):
    table = {"p_min": [0], "p_max": [100], f"cost_constant ({written})": [5]}
    assert eed.load(table, demand=50).currency == shown
