"""The tables of weather services, and those of Lightkurve and the alert brokers."""

import zipfile

import numpy as np
import pandas as pd
import pytest
from astropy.io import fits
from astropy.table import Table

import gpu_tsevents as te
from gpu_tsevents import io
from gpu_tsevents.cli import main

from .helpers import contents, times

ECAD_TITLE = """EUROPEAN CLIMATE ASSESSMENT & DATASET (ECA&D), file created on: 01-01-2026

FILE FORMAT (MISSING VALUE CODE = -9999):

01-06 STAID: Station identifier
24-28 TG   : Mean temperature in 0.1 C

This is the blended series of station ULM, GERMANY (STAID: 7)

"""
DWD = "STATIONS_ID;MESS_DATUM;QN_3;  FX;QN_4; RSK; TMK;eor\r\n" + "".join(
    f"         44;2020010{day};   10;  28.5;    3;   0.5;{value:>6};eor\r\n"
    for day, value in enumerate([1.5, -999, -2.5], 1)
)


def places(batch):
    return batch.attributes[["latitude", "longitude"]].to_numpy().tolist()


def test_ecad(save, tmp_path):
    for station in (7, 8):
        rows = [(100, 1, 112, 0), (100, 2, 328, 1), (150, 3, -9999, 9), (150, 4, -51, 0)]
        text = "".join(f"{station:6},{by:6},1985010{day},{tg:5},{q:5}\n" for by, day, tg, q in rows)
        save(
            f"{ECAD_TITLE}STAID, SOUID,    DATE,   TG, Q_TG\n{text}", f"TG_STAID00000{station}.txt"
        )
    listed = "    7,ULM, DONAU  ,DE,+48:30:00,+009:45:00,  567\n"
    listed += "    8,BREST ,FR,+48:15:00,-000:30:00,   94\n"
    path = save(
        f"{ECAD_TITLE}STAID,STANAME,CN,      LAT,       LON,HGHT\n\n{listed}", "stations.txt"
    )
    save(ECAD_TITLE, "sources.txt")
    batch = te.read(tmp_path)
    assert (contents(batch), batch.skipped) == (
        {name: [11.2, None, None, -5.1] for name in "78"},
        (),
    )
    assert (times(batch)[3], places(batch)) == (
        "1985-01-04 00:00:00",
        [[48.5, 9.75], [48.25, -0.5]],
    )
    assert te.read(tmp_path, keep_flagged=True, value="TG")["7"].iloc[1] == 32.8
    assert io.read_attributes(path, batch)["longitude"].tolist() == [9.75, -0.5]


def test_dwd_in_its_archive(tmp_path, read_text):
    with zipfile.ZipFile(tmp_path / "tageswerte_KL_00044_akt.zip", "w") as archive:
        archive.writestr("produkt_klima_tag_00044.txt", DWD)
        moves = "Stations_id;Stationshoehe;Geogr.Breite;Geogr.Laenge;von_datum\n"
        moves += " 44; 45.00; 52.89; 8.23;1945\n 44; 44.00; 52.93; 8.24;2007\n"
        archive.writestr("Metadaten_Geographie_00044.txt", moves)
    batch = te.read(tmp_path)
    assert (contents(batch), places(batch)) == ({"44": [1.5, None, -2.5]}, [[52.93, 8.24]])
    named = read_text(DWD, id="STATIONS_ID", time="MESS_DATUM", value="rsk")
    assert (contents(named), times(named)[0]) == ({"44": [0.5] * 3}, "2020-01-01 00:00:00")
    hourly = "STATIONS_ID;MESS_DATUM;QN_3;F;D;eor\n3;1975101607;5;2.1;250;eor\n"
    with pytest.raises(ValueError, match="value=, out of F, D"):
        read_text(hourly)
    assert times(read_text(hourly, value="F")) == ["1975-10-16 07:00:00"]


def test_ghcn_with_a_column_for_each_element(read_text):
    text = (
        '"STATION","DATE","LATITUDE","LONGITUDE","PRCP","PRCP_ATTRIBUTES","TMAX","TMAX_ATTRIBUTES"\n'
        '"USC00000001","2020-01-01","40.5","-90.0","   25","T,,7","  356",",,7"\n'
        '"USC00000001","2020-01-02","40.5","-90.0","    0",",,7,0700","  999",",O,7"\n'
    )
    batch = read_text(text)
    assert (contents(batch), places(batch)) == ({"USC00000001": [35.6, None]}, [[40.5, -90]])
    assert contents(read_text(text, value="prcp")) == {"USC00000001": [2.5, 0]}
    assert read_text(text.replace("  356", "35.6")).values[0] == 35.6


@pytest.mark.parametrize(
    "header", ["", "ID,DATE,ELEMENT,DATA_VALUE,M_FLAG,Q_FLAG,S_FLAG,OBS_TIME\n"]
)
def test_ghcn_with_a_row_for_each_element(save, tmp_path, header):
    days = pd.date_range("2000", periods=1500).strftime("%Y%m%d")
    rows = [
        f"USC0000000{n},{day},{kind},{150 + i % 7},,,7,\n"
        for i, day in enumerate(days)
        for n in (1, 2)
        for kind in ("PRCP", "TMAX")
    ]
    rows[-1] = rows[-1].replace(",,,7,", ",,X,7,0700")
    save(header + "".join(rows), "in/2000.csv")
    save("USC00000001  40.5000  -90.0000  100.0 IL A\n", "in/ghcnd-stations.txt")
    batch = te.read(tmp_path / "in")
    assert (batch.lengths.tolist(), batch["USC00000002"].count()) == ([1500] * 2, 1499)
    assert (batch["USC00000001"]["2000-01-02"], places(batch)[0]) == (15.1, [40.5, -90])
    arguments = ["changes", str(tmp_path / "in"), "--backend", "numpy", "--memory", "100kB"]
    assert main(arguments) == 0


@pytest.mark.parametrize(("element", "value"), [("ADPT", 15), ("SX32", 15), ("SNOW", 150)])
def test_ghcn_knows_which_elements_are_in_tenths(read_text, element, value):
    assert read_text(f"USC00000001200101{element}" + "  150  7" * 31 + "\n").values[0] == value


def test_a_long_table_of_a_grid_has_coordinates(read_text):
    rows = [
        (day, lat, lon, 280.5)
        for day in pd.date_range("2020", periods=9)
        for lat in (50, 52)
        for lon in (1, 3)
    ]
    batch = read_text(pd.DataFrame(rows, columns=["time", "lat", "lon", "tas"]).to_csv(index=False))
    assert places(batch) == [[50, 1], [50, 3], [52, 1], [52, 3]]


@pytest.mark.parametrize("spell", [str, "{:b}".format, "{:032b}".format])
def test_lightkurves_flags_in_binary_keep_flares(read_text, spell):
    flags = [0, 128, 8192, 32, 2**20 + 128, 0]
    columns = {
        "time": range(6),
        "flux": range(6),
        "pdcsap_flux": 9.0,
        "sap_quality": map(spell, flags),
    }
    batch = read_text(pd.DataFrame(columns).to_csv(index=False))
    assert (batch.value_name, batch["data"].dropna().tolist()) == ("flux", [0, 1, 2, 5])


@pytest.mark.parametrize("column", ["QUALITY", "SAP_QUALITY"])
def test_the_mission_chooses_the_mask(tmp_path, column):
    bits = 2 ** np.arange(21)
    table = Table({"TIME": np.arange(21.0), "PDCSAP_FLUX": np.ones(21), column: bits})
    hdus = fits.HDUList([fits.PrimaryHDU(), fits.table_to_hdu(table)])
    hdus[0].header["TELESCOP"] = "TESS"
    hdus.writeto(tmp_path / "a.fits")
    assert bits[te.read(tmp_path)["a"].isna()].tolist() == [1, 2, 4, 8, 16, 32, 128, 16384]


@pytest.mark.parametrize(
    "header",
    [
        "i:objectId,i:jd,i:fid,i:magpsf,i:sigmapsf,i:diffmaglim",
        "oid,mjd,fid,magpsf,sigmapsf,magpsf_corr",
        "oid,mjd,fid,mag,e_mag,mag_corr",
    ],
)
def test_the_columns_of_fink_and_alerce(read_text, header):
    batch = read_text(f"{header}\nZ,1.5,1,18.1,0.1,20\nZ,2.5,2,18.6,0.2,20\nZ,3.5,1,18.2,0.3,20\n")
    assert contents(batch) == {"Z:1": [18.1, 18.2], "Z:2": [18.6]}
    assert (batch.extras["error"].tolist(), batch.magnitudes) == ([0.1, 0.3, 0.2], True)
