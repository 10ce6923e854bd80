import numpy as np
import pytest

from labcell_description import load_cell
from labcell_inputs import InputError

LABS = ("island", "linear", "ladder")
WINDOWS = "  input: {use: window}\n  output: {use: window}\n"
LAB = "arms:\n  arm: {robot: tx2_90xl}\nstations:\n" + WINDOWS


@pytest.fixture
def read(tmp_path):
    def of(text):
        (tmp_path / "cell.yaml").write_text(text)
        return load_cell(tmp_path / "cell.yaml")

    return of


@pytest.mark.parametrize("name", LABS)
def test_the_instruments_have_their_published_sizes(name):
    cell = load_cell(name)
    published = {  # W × D × H in mm, and the length of a tray that stands out in front
        "Opentrons": (660, 570, 630, 0),
        "Centrifuge": (554, 697, 654, 0),
        "STR44": (740, 850, 1470, 145),
        "EnVision": (420, 550, 580, 145),
    }
    for station, (width, depth, height, tray) in published.items():
        to_station = np.linalg.inv(cell.stations[station].pose)
        boxes = [(to_station @ each.pose[:, 3], np.array(each.size)) for each in cell.bodies[station].collisions]
        corners = [centre[:3] + side * size / 2 for centre, size in boxes for side in (-1, 1)]
        assert np.ptp(corners, axis=0) * 1000 == pytest.approx((depth + tray, width, height))


@pytest.mark.parametrize("name", LABS)
def test_a_lab_has_every_station_and_finds_it_by_name_alias_or_kind(name):
    cell = load_cell(name)
    wanted = {"ROTANTA": "Centrifuge", "Liquid Handler": "Opentrons", "freezer": "STR44", "incubator": "STR240"}
    for typed, station in (wanted | {"envision": "EnVision", "hotel": "hotel", "Input": "input"}).items():
        assert [each.name for each in cell.stations_called(typed)] == [station]
    assert [each.name for each in cell.stations.values() if each.has_tray] == ["STR44", "STR240"]
    assert {"frame", "walls", "output"} <= set(cell.bodies)


def test_only_the_rail_cells_turn_plates_for_the_liquid_handler():
    turned = {name: {nest.station for nest in load_cell(name).nests.values() if nest.turned} for name in LABS}
    assert turned == {"island": set(), "linear": {"Opentrons"}, "ladder": {"Opentrons"}}


def test_the_ladder_has_stations_above_one_another():
    stations = load_cell("ladder").stations
    offset = stations["Opentrons"].pose[:3, 3] - stations["Centrifuge"].pose[:3, 3]
    assert np.hypot(*offset[:2]) < 0.1
    assert offset[2] > 0.654


def test_a_what_if_cell_gains_its_windows(read):
    cell = read("transfer_time: 2 min\nstations:\n  m0: {kind: generic}\n  shelf: {kind: Hotel, slots: 10}\n")
    assert cell.transfer_time == 120
    assert {name: each.slots for name, each in cell.stations.items()} == {"m0": 1, "shelf": 10, "input": 1, "output": 1}


def test_a_station_takes_what_it_lacks_from_the_file_that_it_uses(read, tmp_path):
    (tmp_path / "shaker.yaml").write_text("kind: generic\naliases: [mixer]\nnests: [{xyz: [100 mm, 0, 0]}]\n")
    cell = read(LAB + "  s: {use: shaker.yaml, kind: hotel, pose: {xyz: [1 m, 0, 0], rpy: [0, 0, 90 deg]}}\n")
    assert (cell.stations["s"].kind, cell.stations["s"].aliases) == ("hotel", ("mixer",))
    assert cell.nest("S").pose[:3, 3] == pytest.approx((1, 0.1, 0))


def test_a_fixture_can_use_a_file_with_a_version(read, tmp_path):
    (tmp_path / "bench.yaml").write_text("version: 1\nshapes: [{sphere: 1 m}, {sphere: 2 m, solid: false}]\n")
    bench = read(LAB + "fixtures:\n  bench: {use: bench.yaml}\n").bodies["bench"]
    assert (len(bench.visuals), len(bench.collisions)) == (2, 1)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("  s: {use: envisoin}", 'Did you mean "envision"'),
        ("  s: {use: hotel, pose: {xyz: [1, 0, 0]}}", "has no unit"),
        ("  s: {use: hotel, slots: 3}", "12 nests for 3 slots"),
        ("  s: {use: hotel, tray_time: 5 s}", "Remove tray_time"),
        ("  s: {use: hotel, approach: [[0, 0, 0]]}", "leads nowhere"),
        ("  s: {use: hotel, aliases: [INPUT]}", "is taken by station input"),
        ("  home: {use: hotel}", "home pose"),
        ("  s: {kind: generic}", "has no nests"),
        ("  s: {nests: [{}]}", "needs a kind"),
        ("  a/b: {use: hotel}", "slash"),
        ("room: [3 m, 0 m, 2 m]", "Make it positive"),
        ("carrier: {size: [1 mm, -1 mm, 1 mm]}", "Make it positive"),
        ("transfer_time: 3 s", "Remove transfer_time"),
        ("version: 2", "Upgrade labcell"),
    ],
)
def test_a_mistake_is_refused_with_its_line(read, more, words):
    with pytest.raises(InputError, match=rf"cell\.yaml:6: .*{words}"):
        read(LAB + more + "\n")


def test_an_arm_without_shapes_gets_a_warning(read, tmp_path):
    (tmp_path / "stick.yaml").write_text("dh: {convention: standard, rows: [{a: 1 m}]}")
    (warning,) = read("arms:\n  solid: {robot: tx2_90xl}\n  ghost: {robot: stick.yaml}\n").warnings
    assert "cell.yaml:3: warning: ghost has no collision shapes" in warning
