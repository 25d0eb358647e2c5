"""Lists of links, as planners keep them."""

import json

import pytest

import backhaul
from backhaul import InvalidInputError
from tests.readers.samples import parquet

NAMED = [("Hub", "Mill", 121.4), ("Mill", "Inn", 96.5)]
HUB, MILL, INN = {"lat": 48.0, "lon": 11.0}, {"lat": 48.01, "lon": 11.0}, {"lat": 48.011, "lon": 11.001}
PLACED = [(HUB, MILL, 121.4), (MILL, INN, 96.5)]
LINES = [([[one["lon"], one["lat"]], [other["lon"], other["lat"]]], loss) for one, other, loss in PLACED]


def read(data, **options):
    found = backhaul.read_links(
        data.encode() if isinstance(data, str) else data, **{"antenna_gains": "excluded"} | options
    )
    return [(link["from"], link["to"], link["path_loss_db"]) for link in found.model_dump()["links"]], found.warnings


@pytest.mark.parametrize(
    "text",
    [
        "from,to,path_loss_db\nHub,Mill,121.4\nMill,Inn,96.5",
        "Site A;Site B;Path loss (dB)\nHub;Mill;121,4\nMill;Inn;96,5",
        "tx,rx,Tx power (dBm),RSL (dBm)\nHub,Mill,23,-98.4\nMill,Inn,20,-76.5",
        "source\ttarget\tpath gain dB\nHub\tMill\t-121.4\nMill\tInn\t-96.5",
        ",Hub,Mill,Inn\nHub,0,121.4,\nMill,121.4,0,96.5\nInn,inf,96.5,-",
        '"Hub" "Mill" "Inn"\n"Hub" 0 121.4 NA\n"Mill" NA 0 96.5',
        json.dumps({"links": [{"from": one, "to": other, "path_loss_db": loss} for one, other, loss in NAMED]}),
    ],
)
def test_by_names(text):
    assert read(text) == (NAMED, [])


def test_typed_columns_and_chosen_ones():
    data = parquet(p=["Hub", "Mill"], q=["Mill", "Inn"], x=[121.4, 96.5])
    assert read(data, from_column="p", to_column=1, loss_column="x") == (NAMED, [])


@pytest.mark.parametrize(
    "text",
    [
        "site_0_lat,site_0_lon,site_1_lat,site_1_lon,median_tsl_dbm,median_rsl_dbm\n48,11,48.01,11,20,-101.4\n48.01,11,48.011,11.001,20,-76.5",
        "lat,lon,rlat,rlon,loss\n48,11,48.01,11,121.4\n48.01,11,48.011,11.001,96.5",
        json.dumps(
            {
                "type": "FeatureCollection",
                "features": [
                    {
                        "type": "Feature",
                        "geometry": {"type": "LineString", "coordinates": ends},
                        "properties": {"loss_db": loss},
                    }
                    for ends, loss in LINES
                ],
            }
        ),
        "<kml>"
        + "".join(
            f"<Placemark><description>Path loss: {loss} dB</description><LineString><coordinates>"
            f"{a[0]},{a[1]},0 {b[0]},{b[1]},0</coordinates></LineString></Placemark>"
            for (a, b), loss in LINES
        )
        + "</kml>",
    ],
    ids=["numbered", "remote", "GeoJSON", "KML"],
)
def test_by_places(text):
    assert read(text) == (PLACED, [])


def test_every_row_is_used_or_named():
    links, warnings = read(
        "Survey\nfrom,to,loss,GHz\nHub,Mill,120,3.5\nmill,Hub,122,3.5\nHub,Inn,,\n,Inn,90,\nInn,Inn,1,"
    )
    assert links == [("mill", "Hub", 122)]
    for words in (
        "line 1 was",
        "line 5 was",
        "line 6 was",
        "line 7 was",
        "'GHz' was not read",
        "120 and 122 dB, line 4",
    ):
        assert any(words in warning for warning in warnings), words


def test_the_antenna_gains_are_never_guessed():
    with pytest.raises(InvalidInputError, match="antenna_gains: say whether"):
        read("from,to,path_loss_db\na,b,100", antenna_gains=None)
    for heading, options in {"Loss incl. antennas (dB)": {}, "loss": {"antenna_gains": "included"}}.items():
        assert backhaul.read_links(f"from,to,{heading}\na,b,100".encode(), **options).links[0].includes_antennas


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("from,to,loss\na,b,-100", "line 2: '-100' is no loss"),
        ("from,to,loss\na,b,high", "line 2: 'high' is not a number"),
        ("from,to,rsl\na,b,-70", "a sent and a received level"),
        ("from,to,loss,path loss\na,b,1,2", "several columns"),
        ("0,100\n100,0.5\n7,7", "no links|needs the sites' names"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(InvalidInputError, match=cause):
        read(text)
