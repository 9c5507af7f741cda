# SPDX-License-Identifier: GPL-3.0-or-later
"""Site lists as cities, regulators and GIS programs publish them, and the notes on them."""

import json

import numpy as np
import openpyxl
import pytest
from gnuradio import cellfree

from support.files import saved

DEGREES = [(-3.5, 60), (-3.498, 60), (-3.5, 60.001)]
# At 60 degrees north, a thousandth of a degree is 55.80 m east and 111.41 m north.
METRES = np.array([[0, 0], [111.6, 0], [0, 111.41]])
MERCATOR = 6378137 * np.array(
    [[np.radians(lon), np.arctanh(np.sin(np.radians(lat)))] for lon, lat in DEGREES]
)


def read(folder, content, name="aps.csv", **keys):
    scenario = cellfree.load_scenario(ap_sites=saved(folder, content, name), **keys)
    return scenario.own_data.xyz_m["aps"], scenario.notes()


def table(header, row, plane=METRES):
    rows = [row.format(*place, *xy) for place, xy in zip(DEGREES, plane, strict=True)]
    return "\n".join([header, *rows])


def geojson(points, crs=None, more=(), **properties):
    geometries = [{"type": "Point", "coordinates": list(point)} for point in points]
    features = [
        {"type": "Feature", "geometry": geometry, "properties": properties}
        for geometry in [*geometries, *more]
    ]
    named = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    return json.dumps({"type": "FeatureCollection", **named, "features": features})


LINE = {"type": "LineString", "coordinates": DEGREES}
SAME_PLACES = {
    "feet": (table("lon,lat,X,Y", "{},{},{},{}", METRES / 0.3048), "distances are 3.28"),
    "Web Mercator": (table("a_long,a_lat,x (m),y (m)", "{},{},{},{}", MERCATOR), "are 2.00 times"),
    "true metres": (table("lon,lat,X,Y", "{},{},{},{}"), "at X and Y in m"),
    "x and y in words": (table("lon,lat,X,Y", "{},{},left,up"), "Left out: columns X and Y"),
    "empty degrees": (table("lon,lat,POINT_X,YCOORD", ",,{2},{3}"), "at POINT_X and YCOORD"),
    "the building's degrees": (table("lon,lat,x,y", "4,50,{2},{3}"), "at x and y"),
    "well-known text": (table("id,the_geom", "7,POINT ({} {})"), "in degrees"),
    "hemispheres": ("lat;lon\n60 N;3,5 W\nN60;W3,498\n60,001°N;3,5°W", "in degrees"),
    "minutes and seconds": (
        "lat\tlon\n60°0'0\"N\t3°30'W\n60-00-00N\t003-29-52.8W\n60 00 03.6\t-3 30 00",
        "in degrees",
    ),
    "a column for each part": (
        "LAT_DEG,LAT_MIN,LAT_SEC,LAT_N_S,LONG_DEG,LONG_MIN,LONG_SEC,LONG_E_W\n"
        "60,0,0,N,3,30,0,W\n60,0,0,N,3,29,52.8,W\n60,0,3.6,N,3,30,0,W",
        "at LONG_DEG and LAT_DEG",
    ),
    "no place": (table("n,lon,lat", "a,{},{}") + "\nb,,\nc,NULL,NULL", "lines 5 and 6 (no"),
    "a source below": (table("lon,lat", "{},{}") + "\n\nSource: the city", "line 6 (titles or"),
    "a row of units": (table("x,y\nkm,km", "{2},{3}", METRES / 1e3), "in km"),
    "GeoJSON": (geojson(DEGREES, more=[LINE, None]), "features 4 and 5 (not points)"),
    "GeoJSON in Web Mercator": (geojson(MERCATOR, "urn:ogc:def:crs:EPSG::3857"), "in degrees"),
    "GeoJSON in UTM": (geojson(METRES + 5e5, "EPSG:32630"), "taken as metres on the ground"),
    "GeoJSON with stale columns": (geojson(DEGREES, lat=1, lon=2), "3 sites from features 1 to 3"),
}  # fmt: skip


@pytest.mark.parametrize("form", SAME_PLACES)
def test_every_form_gives_the_same_places_and_says_how(tmp_path, form):
    content, words = SAME_PLACES[form]
    xyz, notes = read(tmp_path, content)
    np.testing.assert_allclose(xyz[:, :2] - xyz[0, :2], METRES, atol=0.02)
    assert words in " ".join(notes)


def test_a_note_tells_all_that_was_taken_and_left(tmp_path):
    text = "Poles\nid,x,y,Tx height,owner\n#1,0,0,3,a\n#N/A,30,40,,b\n#old,1,1,1,c\nd,9,9,6,d"
    xyz, notes = read(tmp_path, text)
    np.testing.assert_allclose(xyz, [[0, 0, 3], [30, 40, 10], [9, 9, 6]])
    assert notes == [
        "ap_sites aps.csv gives 3 sites from lines 3 to 6, at x and y in m, with names from id, "
        "over 30 by 40 m, with heights of 3 to 6 m from Tx height in m, and ap_height_m for 1 site "
        "without one. Left out: column owner; lines 1 and 5 (titles or comments)"
    ]


@pytest.mark.parametrize(
    ("titles", "cells", "height_m"),
    [
        ("mounting height (m)", "27", 27),
        ("AntennaHeight_ft", "100", 30.48),
        ("poleheight", "30 ft", 9.144),
        ("height above ground level", "27", 27),
        ("Height above sea level,Antenna Height,Antenna Elevation,Azimuth", "300,27,-2,90", 27),
        ("pole height,antenna height,height_source", "30,27,survey", 27),
        ("ground elevation,building height,n_z", "300,20,1", 10),
        ("z,height", "0,27", 27),
        ("height,elevation", "-9999,27", 27),
    ],
)
def test_the_height_is_that_of_the_radio(tmp_path, titles, cells, height_m):
    xyz, _ = read(tmp_path, table(f"lon,lat,{titles}", "{},{}," + cells))
    np.testing.assert_allclose(xyz[:, 2], height_m)


def test_a_mostly_blank_height_gives_way_to_the_key(tmp_path):
    xyz, notes = read(tmp_path, "x,y,elevation\n0,0,\n5,5,31\n9,0,N/A", ap_height_m=4)
    assert xyz[:, 2].tolist() == [4, 4, 4]
    assert "at the height ap_height_m. Left out: column elevation (mostly blank)" in notes[0]


def test_geojson_gives_heights_and_names_but_a_flat_map_gives_no_heights(tmp_path):
    flat = [(*point, 0) for point in DEGREES]
    assert read(tmp_path, geojson(flat))[0][0, 2] == 10
    assert read(tmp_path, geojson([(*point, 7) for point in DEGREES]))[0][0, 2] == 7
    path = saved(tmp_path, geojson(flat, name="door", height="2 m"))
    own = cellfree.load_scenario(user_sites=path).own_data
    assert (own.user_names, own.xyz_m["users"][0, 2]) == (["door"] * 3, 2)


def test_a_far_site_is_named_and_a_very_far_one_is_refused(tmp_path):
    near = "name,x,y\na,0,0\nb,50,0\nc,0,60\nd,40,40\n"
    assert len(read(tmp_path, near + "e,150,90")[1]) == 1
    assert "the site of line 6 (e) at 8,960 m" in read(tmp_path, near + "e,9000,40")[1][1]
    for text in near + "e,4e6,0", table("name,lon,lat", "a,{},{}") + "\n\ne,0,0":
        with pytest.raises(ValueError, match=r"the site of line 6 \(e\) is [\d,]+ km from"):
            read(tmp_path, text)


def test_feet_are_not_matched_with_another_files_metres(tmp_path):
    users = saved(tmp_path, "x,y\n5,5", "users.csv")
    xyz, _ = read(tmp_path, SAME_PLACES["true metres"][0], user_sites=users)
    np.testing.assert_allclose(xyz[:, :2], METRES)
    with pytest.raises(ValueError, match=r"3\.28 times the distances of the degrees"):
        read(tmp_path, SAME_PLACES["feet"][0], user_sites=users)


def test_a_workbook_gives_the_one_sheet_of_sites_or_the_named_one(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "plan.xlsx"
    book.active.append(["Read me"])
    for row in [["Hall"], [], ["name", "x", "y", "z"], ["#a", 1.5, 2, 3], ["b", "4", 5.125, None]]:
        (book["APs"] if "APs" in book else book.create_sheet("APs")).append(row)
    book.save(path)
    scenario = cellfree.load_scenario(ap_sites=path)
    assert scenario.own_data.xyz_m["aps"].tolist() == [[1.5, 2, 3], [4, 5.125, 10]]
    assert "from rows 4 to 5 of sheet APs" in scenario.notes()[0]

    book.copy_worksheet(book["APs"]).title = "Users 2"
    book["Users 2"].append(["c", 7, 8])
    book.save(path)
    with pytest.raises(ValueError, match="has the sheets APs and Users 2: name one"):
        cellfree.load_scenario(ap_sites=path)
    both = cellfree.load_scenario(ap_sites=f"{path}:APs", user_sites=f"{path}:Users 2")
    assert (both.aps, both.users) == (2, 3)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("lon,lat\n1,2\n3,", "line 3: lat = '': must be a number"),
        ('name,x,y\na,1,2\n"b,3,4\nc,5,6', "line 3: x = ''"),
        ("lat,lon\n60 E,3 N", "lon = '3 N': must be a number"),
        ("tx_lat,tx_lon,rx_lat,rx_lon\n1,2,3,4", "both give"),
        ('{"type": "FeatureCollection", "features": [', "line 1: not valid JSON"),
        ('{"sites": [[1, 2]]}', "not GeoJSON"),
        (geojson([], more=[LINE]), "without points"),
        (geojson([("a", 2)]), "feature 1: .* must be two or three numbers"),
        (geojson([(5e5, 5e6)]), "feature 1: longitude = '500000.0': must be within"),
    ],
    ids=range(9),
)
def test_doubtful_lists_are_refused(tmp_path, content, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, content)
