"""GPX, KML and KMZ."""

import io
import zipfile

import pytest

from gpuga.errors import InputError
from gpuga.formats.reader import read
from tests.problem.brute import SAMPLES

KML = (SAMPLES / "places.kml").read_text()
GPX = (SAMPLES / "waypoints.gpx").read_text()


def zipped(name, text):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr(name, text)
    return stream.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        KML.replace("<coordinates>", "<coordinates>\n  ").encode("utf-16"),
        KML.replace("</Folder>", "<Placemark><LineString/></Placemark></Folder>"),
        zipped("doc.kml", KML),
        GPX.replace("wpt", "rtept").replace("GPX/1/1", "GPX/1/0"),
        GPX.replace("</gpx>", '<trk><trkseg><trkpt lat="1" lon="2"/></trkseg></trk></gpx>'),
        "\ufeff" + GPX.partition("\n")[2],
    ],
    ids=range(6),
)
def test_gpx_and_kml(load, content):
    problem, plain = load(content), read(SAMPLES / "waypoints.gpx")
    assert (problem.digest, problem.labels) == (plain.digest, plain.labels)
    assert problem.values[0].tolist() == [52.746, -1.476]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GPX.replace("<gpx", '<!DOCTYPE gpx [<!ENTITY a "b">]><gpx'), "entities"),
        (GPX.replace(' lat="50.829"', ""), "point 2"),
        (GPX[:300], "not valid XML"),
        ('<?xml version="1.0"?><graph/>', "no GPX points"),
    ],
)
def test_faulty_xml(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)
