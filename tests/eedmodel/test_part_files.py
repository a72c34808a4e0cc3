"""Format 2's parts in workbooks, tables and MATPOWER cases."""

import warnings
from pathlib import Path

import openpyxl
import pytest

import eed
from eedmodel.files.export import write_system

pytestmark = pytest.mark.filterwarnings("ignore::eed.InputWarning")


def everything():
    """Every part at once, over two periods, with names that a spreadsheet might mistake."""
    chp, rivers = eed.load("chp4").model_dump(), eed.load("cascade4-1-zones").model_dump()["reservoirs"]
    steps = {
        "name": "=1+1",
        "p_min": 0,
        "p_max": 300,
        "cost": {"cubic": 1e-6, "points": [[0, 0], [90, 1e3], [300, 5e3]]},
    }
    return {
        "name": "all",
        "hours": [1, 2],
        "heat_demand": [115, 90],
        "areas": [
            {"name": "1", "demand": [300, 320], "losses": {"B": [[1e-5]], "B0": [1e-3]}},
            {"name": "N/S", "demand": [500, 450], "losses": {"B": [[1e-3, 0], [0, 2e-3]], "base_mva": 100}},
        ],
        "lines": [{"from": "1", "to": "N/S", "limit": 80, "cost": 0.1}, {"from": "1", "to": "N/S"}],
        "units": [steps | {"area": "1"}, eed.load("mf10-valve").units[1].model_dump() | {"area": "N/S"}],
        "chp": [plant | {"area": "N/S"} for plant in chp["chp"]],
        "boilers": chp["boilers"],
        "reservoirs": [
            plant
            | {
                "area": "1",
                "inflow": [9, 8],
                "volume_final": plant["volume_initial"],
                "delay": 1,
                "downstream": below,
            }
            for plant, below in zip(rivers, ("H2", None), strict=False)
        ],
        "head": "start",
        "clip_hydro_power": False,
        "spill": True,
    }


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    path = tmp_path_factory.mktemp("book") / "all.xlsx"
    assert write_system(eed.load(everything()), path) == []
    return path


def test_all_parts_survive_a_workbook(book, tmp_path):
    assert eed.load(book) == eed.load(everything())
    alone = eed.load(eed.load("chp4").model_dump() | {"units": []})
    assert write_system(alone, tmp_path / "s.xlsx") == []
    assert eed.load(tmp_path / "s.xlsx") == alone


@pytest.mark.parametrize(
    ("sheet", "line", "heading", "value", "words"),
    [
        ("chp", 3, "region", "[0 0] [9 9] [9 0] [0 9]", "sheet 'chp', line 3.*C2.*cross"),
        ("chp", 2, "region", "[98,8 0] [81 104,8] [9 9]", "sheet 'chp', line 2, column 3: expected pairs"),
        ("chp", 1, "cost_heat", "cost_het", "sheet 'chp', line 1.*Did you mean 'cost_heat'"),
        ("reservoirs", 3, "downstream", "H1", "circle.*H1, H2"),
        ("reservoirs", 2, "volume_min", None, "sheet 'reservoirs', line 2.*volume_min is missing"),
        ("fuels", 3, "p_min", 120, "sheet 'units', line 3.*G2.*gap from 114 to 120"),
        ("fuels", 3, "p_min", 999, "sheet 'fuels', line 3.*swapped"),
        ("fuels", 2, "unit", "G7", "sheet 'fuels', line 2: unit 'G7' does not exist"),
        ("lines", 3, "to", "nowhere", "sheet 'lines', line 3: to 'nowhere' does not exist"),
        ("lines", 1, "limit", "Limit (kW)", "line 1.*'kW' is not converted. Give it in MW"),
        ("reservoirs", 1, "discharge_max", "discharge_max (MW)", "line 1.*'MW' is not converted"),
        ("inflow", 2, "H2", "x", "sheet 'inflow', line 2, column 3"),
        ("conventions", 2, "spill", "maybe", "sheet 'conventions', line 2.*true or false"),
    ],
)
def test_a_bad_cell_is_refused_with_its_place(book, tmp_path, sheet, line, heading, value, words):
    edited = openpyxl.load_workbook(book)
    edited[sheet].cell(line, [cell.value for cell in edited[sheet][1]].index(heading) + 1).value = value
    edited.save(tmp_path / "bad.xlsx")
    with pytest.raises(eed.InputError, match=words):
        eed.load(tmp_path / "bad.xlsx")


def test_a_csv_names_what_it_cannot_hold(tmp_path):
    lost = write_system(eed.load(everything()), tmp_path / "s.csv")
    assert {"heat_demand", "chp", "boilers", "reservoirs", "spill", "areas", "lines"} <= set(lost)
    eed.save(eed.load("mf10-valve"), tmp_path / "s.csv")
    assert eed.load(tmp_path / "s.csv", demand=2700).units == eed.load("mf10-valve").units


@pytest.fixture
def load(tmp_path):
    def call(text, name="s.csv", **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return eed.load(tmp_path / name, **{"demand": 200} | options)

    return call


@pytest.mark.parametrize(
    "text",
    [
        "Pmin,Pmax,constant,linear,quadratic,cubic\n50,300,500,8,0.002,1e-6",
        "Pmin,Pmax,c3,c2,c1,c0\n50,300,1e-6,0.002,8,500",
        "Pmin,Pmax,a ($/MW^3h),b ($/MW^2h),c ($/MWh),d ($/h)\n50,300,1e-6,0.002,8,500",
        "# cost = a*P^3 + b*P^2 + c*P + d\nPmin,Pmax,a,b,c,d\n50,300,1e-6,0.002,8,500",
        "Pmin,Pmax,cost\n50,300,500 + 8P + 0.002P² + 1e-6P³",
    ],
)
def test_a_table_states_a_cubic(load, text):
    cost = load(text).units[0].cost
    assert (cost.constant, cost.linear, cost.quadratic, cost.cubic) == (500, 8, 0.002, 1e-6)


def test_four_bare_letters_are_not_guessed(load):
    with pytest.raises(eed.InputError, match="--columns"):
        load("Pmin,Pmax,a,b,c,d\n50,300,1e-6,0.002,8,500")


def test_matpower_states_a_cubic(load):
    case = (Path(__file__).parents[1] / "inputs/field/piecewise.m").read_text()
    system = load(
        case.replace("1\t0\t0\t3\t20\t400\t100\t1520\t200\t3420", "2 0 0 4 1e-6 0.002 8 500 0 0"), "c.m"
    )
    assert (system.units[0].cost.cubic, system.units[1].cost.points[1]) == (1e-6, (120, 1960))


FUELS = """Unit,Fuel,Pmin,Pmax,a,b,c
1,1,100,196,26.97,-0.3975,0.002176
1,2,196,250,21.13,-0.3059,0.001861
2,3,50,114,1.865,-0.03988,0.001138
"""


def test_a_row_for_each_fuel(load):
    for text in (FUELS, FUELS.replace("\n1,2", "\n,2"), FUELS.replace("Fuel", "Fuel type")):
        first, second = load(text).units
        assert (first.fuels, second.p_max) == (eed.load("mf10").units[0].fuels, 114)
    with pytest.raises(eed.InputError, match=r"line 2.*gap from 196 to 197"):
        load(FUELS.replace("2,196", "2,197"))
    assert len(load(FUELS.replace("100,196", "100,250").replace("196,250", "100,250")).units) == 3
    with pytest.raises(eed.InputError, match="several units, or one unit's fuels"):
        load("Unit,Pmin,Pmax,c1\nA,100,196,8\nA,196,250,9")


def test_losses_may_cover_only_the_first_plants():
    with pytest.warns(eed.InputWarning, match="B covers G1, so H1, H2, H3, H4 cause no losses"):
        assert eed.load("cascade4-1", losses=[[1]], loss_scale=1e-5).losses.B == ((1e-5,),)
    assert eed.load(everything(), loss_scale=2).areas[0].losses.B == ((2e-5,),)
    with pytest.raises(eed.InputError, match="losses belong to each area"):
        eed.load("areas40", losses=[[1e-5]])


def test_a_profile_may_give_the_heat_demand_of_all_copies(tmp_path):
    (tmp_path / "d.csv").write_text("hour,demand,heat demand (MWth)\n1,400,200\n2,420,230")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert eed.load("chp4", demand=tmp_path / "d.csv", copies=2).heat_demand == (200, 230)
