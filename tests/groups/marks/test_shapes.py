"""Marks as polygons, lines and points: in pixels and on a map, in each format."""

import csv
import json
import sys
from pathlib import Path

import numpy as np
import pyogrio
import pytest
import shapely
from numpy.testing import assert_array_equal
from rasterio import Affine
from rasterio.warp import transform_geom

from dpseg.errors import InputError, WarningNote
from dpseg.groups.marks import read_marks
from dpseg.image import read_picture
from tests.image.files import geotiff
from tests.paint.serving import serving, stripes
from tests.pictures import read, save

pytestmark = pytest.mark.usefixtures("here")
UTM, ORIGIN = "EPSG:32633", (500_000, 5_000_000)
QUICK = "--iters 10 --no-regions --jobs 1 --json"
PICTURE = read_picture(stripes())
SHAPES = {  # One on each stripe, in pixels
    "red": shapely.box(10, 5, 60, 25).difference(shapely.box(20, 10, 30, 20)),
    "white": shapely.LineString([(10.5, 55.5), (99.5, 55.5)]),
    "blue": shapely.MultiPoint([(20.5, 80.5), (70.5, 82.5)]),
}
EXPECTED = np.zeros((90, 120), np.uint16)  # Names take their ids in alphabetical order.
EXPECTED[5:25, 10:60], EXPECTED[55, 10:100], EXPECTED[[80, 82], [20, 70]] = 2, 3, 1
EXPECTED[10:20, 20:30] = 0


def geojson(path, pairs, **members):
    features = [
        {"type": "Feature", "geometry": shapely.geometry.mapping(shape), "properties": properties}
        for shape, properties in pairs
    ]
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_text(json.dumps({"type": "FeatureCollection", "features": features} | members))
    return path


def named(shapes=SHAPES, field="class"):
    return [(shape, {field: name}) for name, shape in shapes.items()]


def a_map(path="map.tif", east=0):
    transform = Affine(10, 0, ORIGIN[0] + east, 0, -10, ORIGIN[1])
    return geotiff(path, stripes().transpose(2, 0, 1), crs=UTM, transform=transform)


def on_the_map(crs):
    placed = {
        n: shapely.transform(s, lambda xy: xy * [10, -10] + ORIGIN) for n, s in SHAPES.items()
    }
    return {n: shapely.geometry.shape(transform_geom(UTM, crs, s)) for n, s in placed.items()}


def by_gdal(path, shapes, crs, **options):
    geometries, names = shapely.to_wkb(list(shapes.values())), np.array(list(shapes), object)
    options |= {"crs": crs, "geometry_type": "Unknown"}
    pyogrio.raw.write(path, geometries, [names], ["class"], **options)


def test_qupath_s_annotations_in_either_form():
    pairs = [
        (shape, {"objectType": "annotation", "name": "any", "classification": {"name": name}})
        for name, shape in SHAPES.items()
    ]
    geojson("a.geojson", [*pairs, (shapely.box(0, 0, 120, 90), {"objectType": "annotation"})])
    Path("b.json").write_text(json.dumps(json.loads(Path("a.geojson").read_text())["features"]))
    for name in ("a.geojson", "b.json"):
        marks = read_marks(name, PICTURE)
        assert_array_equal(marks.ids[0], EXPECTED)
        assert marks.names == {1: "blue", 2: "red", 3: "white"}
        assert marks.notes == ("marks: 1 of 5 shapes have no 'classification', so are not used",)


@pytest.mark.parametrize("crs", [UTM, "EPSG:4326", "EPSG:3857"])
@pytest.mark.parametrize("form", ["gpkg", "geojson", "bare"])
def test_shapes_in_any_crs_land_on_their_pixels(crs, form):
    shapes, picture = on_the_map(crs), read_picture(a_map())
    if form == "bare":  # In degrees, as the standard says, or else in the map's own system
        path = geojson("marks.geojson", named(on_the_map(UTM) if crs == "EPSG:3857" else shapes))
    else:
        by_gdal(path := f"marks.{form}", shapes, crs)
    assert_array_equal(read_marks(path, picture).ids[0], EXPECTED)


def test_a_shapefile_names_the_groups_and_areas_are_in_hectares(dpseg):
    def write(top):
        boxes = {top: (5, 25), "=white": (50, 60), "blue": (75, 85)}
        x, y = ORIGIN
        shapes = {n: shapely.box(x, y - 10 * b, x + 500, y - 10 * a) for n, (a, b) in boxes.items()}
        by_gdal("marks.shp", shapes, UTM)

    write("Forêt")
    line = f"segment {a_map()} --marks marks.shp {QUICK}"
    (record,) = dpseg(line).records
    found = {one["name"]: one["hectares"] for one in record["groups"]}
    assert found == pytest.approx({"=white": 36, "blue": 24, "Forêt": 48})
    with Path("dpseg-out/results.csv").open(encoding="utf-8-sig") as file:
        rows = [(row["name"], float(row["hectares"])) for row in csv.DictReader(file)]
    assert rows == [("'=white", 36), ("blue", 24), ("Forêt", 48)]
    write("wood")  # Only the .dbf changes.
    assert dpseg(line).records[0]["groups"][2]["name"] == "wood"


def test_one_file_serves_several_maps_and_its_names_stay_in_the_model(dpseg):
    Path("in").mkdir()
    a_map("in/a.tif"), a_map("in/b.tif", east=5000)
    by_gdal("marks.gpkg", {"red": on_the_map(UTM)["red"]}, UTM, layer="first")
    by_gdal("marks.gpkg", {n: on_the_map("EPSG:4326")[n] for n in ("white", "blue")}, "EPSG:4326")
    code, (first, second), _ = dpseg(f"segment in --marks marks.gpkg --shared-palette {QUICK}")
    assert code == 0 and not first["warnings"] + second["warnings"]
    assert_array_equal(read(second["outputs"]["groups"])[[20, 55, 80], 110], [2, 3, 1])
    (later,) = dpseg("segment in/b.tif --model dpseg-out/palette.json -o later --json").records
    assert [one["name"] for one in later["groups"]] == ["blue", "red", "white"]


def test_a_name_has_one_id_in_all_the_files_of_a_folder(dpseg):
    for seed, (stem, kinds) in enumerate({"a": ("red", "white"), "b": ("white", "blue")}.items()):
        save(f"in/{stem}.png", stripes(seed))
        geojson(f"marks/{stem}.geojson", named({kind: SHAPES[kind] for kind in kinds}))
    code, records, _ = dpseg(f"segment in --marks marks --shared-palette {QUICK}")
    assert code == 0 and len(records) == 2
    for record in records:
        assert_array_equal(read(record["outputs"]["groups"])[[20, 55, 80], 110], [2, 3, 1])
        assert [one["name"] for one in record["groups"]] == ["blue", "red", "white"]


def test_the_painting_page_starts_from_named_shapes():
    save("a.png", stripes())
    geojson("m.geojson", [(s, {"who": "me", "what": n}) for n, s in SHAPES.items()])
    with serving("a.png", "--marks", "m.geojson", "--marks-field", "what") as client:
        assert not client.save()["problems"]
    assert_array_equal(read("dpseg-out/a/marks.png"), EXPECTED)
    groups = json.loads(Path("dpseg-out/a/summary.json").read_text())["groups"]
    assert [one["name"] for one in groups] == ["blue", "red", "white"]


def test_the_field_is_chosen_or_asked_for_and_whole_numbers_are_ids():
    pairs = [(shape, {"who": "me", "Code": 10.0 * len(name)}) for name, shape in SHAPES.items()]
    path = geojson("marks.geojson", pairs)
    marks = read_marks(path, PICTURE, field="code")
    assert_array_equal(marks.ids[0], np.array([0, 40, 30, 50])[EXPECTED])
    assert not marks.names
    for field in (None, "kind"):
        with pytest.raises(InputError, match=r"--marks-field.* 'who', 'Code'"):
            read_marks(path, PICTURE, field=field)


def test_a_small_shape_lies_on_a_large_one_and_planes_are_slices():
    small, large = shapely.box(4, 4, 8, 8), shapely.box(0, 0, 20, 20)
    content = json.loads(Path(geojson("m.geojson", named({"a": small, "b": large}))).read_text())
    for feature in content["features"]:
        feature["geometry"]["plane"] = {"c": -1, "z": 1, "t": 0}
    Path("m.geojson").write_text(json.dumps(content))
    ids = read_marks("m.geojson", read_picture(np.array([stripes()] * 3), stack=True)).ids
    assert np.bincount(ids[1].ravel())[1:].tolist() == [16, 384] and not ids[[0, 2]].any()


def test_shapes_outside_the_picture_are_told_of():
    far = shapely.box(900, 900, 950, 950)
    (note,) = read_marks(geojson("m.geojson", named(SHAPES | {"sky": far})), PICTURE).notes
    assert isinstance(note, WarningNote) and "1 of 5 shapes lie outside" in note
    for picture in (PICTURE, read_picture(a_map())):
        with pytest.raises(InputError, match=r"m\.geojson: all its shapes lie outside.*900 to 950"):
            read_marks(geojson("m.geojson", named({"sky": far})), picture)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('{"type": "FeatureCollection", "features": []}', "nothing is marked"),
        ('{"type": "Feature"', "not valid GeoJSON"),
        ('{"type": "Point", "coordinates": [1, null]}', "not valid GeoJSON"),
        ('{"type": "Circle", "coordinates": [1, 2]}', "not valid GeoJSON"),
        ("[" * 100_000, "not valid GeoJSON"),
        ("SQLite format 3\0".ljust(68, "\0") + "GPKG", "cannot be read"),
        ("\0\0\x27\x0a\0\0\0\0", "cannot be read"),
    ],
    ids=range(7),
)
def test_a_bad_file_gets_one_line(content, cause):
    Path("bad").write_text(content)
    with pytest.raises(InputError, match=f"^marks bad: [^\n]*{cause}[^\n]*$"):
        read_marks("bad", PICTURE)


def test_coordinates_that_cannot_be_used(monkeypatch):
    by_gdal("m.gpkg", on_the_map(UTM), UTM)
    with pytest.raises(InputError, match="map coordinates, but the image has none"):
        read_marks("m.gpkg", PICTURE)
    geojson("m.geojson", named(), crs={"type": "name", "properties": {"name": "some.prj"}})
    with pytest.raises(InputError, match="coordinate system is not known"):
        read_marks("m.geojson", read_picture(a_map()))
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match="formats extra"):
        read_marks("m.gpkg", PICTURE)
