"""Bytes become the right text or an error that names --encoding, and limits hold."""

import bz2
import gzip
import io
import lzma
import zipfile
from functools import partial

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from quakecast import QuakecastError, read_catalog
from quakecast.catalog.reading import detection
from quakecast.tables import files, sheets
from tests.catalog.three_events import HEADER, PLACES, TIMES, assert_clean, table

# For each code page: the titles of depth and event type, an earthquake and a blast.
WORDS = {
    "cp1250": ("Głębokość", "Typ", "wstrząs", "blast"),
    "cp1251": ("Глубина", "Тип", "землетрясение", "взрыв"),
    "cp1252": ("Profondità", "Type d'événement", "séisme", "tir de carrière"),
    "cp1253": ("Βάθος", "type", "σεισμός", "έκρηξη"),
    "koi8_r": ("Глубина", "Тип", "землетрясение", "взрыв"),
    "gbk": ("深度", "事件类型", "天然地震", "爆破"),
    "euc_jp": ("深さ", "種別", "地震", "発破"),
    "cp949": ("깊이", "type", "지진", "발파"),
}


@given(st.sampled_from(sorted(WORDS)), st.booleans(), st.booleans(), st.booleans())
def test_a_code_page_gives_the_right_events_or_asks(read, page, own_depth, own_type, west):
    depth, kind, quake, blast = WORDS[page]
    titles = ["Lon (°W)" if west else "lon", depth if own_depth else "depth"]
    text = table(
        f"time,lat,{','.join(titles)},mag,{kind if own_type else 'type'}",
        row=lambda a, b, c, d: (a, -b % 360 if west else b, c, d, quake),
    )
    content = f"{text}2020-01-01T01:00:00,1,2,3,4,{blast}\n".encode(page)
    try:
        assert_clean(read(content).catalog)
    except QuakecastError as error:
        assert "--encoding" in str(error)  # noqa: PT017
        assert_clean(read(content, encoding=page).catalog)


@given(
    st.text(st.characters(categories=["L", "M", "S"]), min_size=1, max_size=30),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
)
def test_unicode_is_never_taken_for_a_code_page(word, encoding):
    text = table(f"{HEADER},place", row=lambda *v: (*v, word))
    assert files.decode(text.encode(encoding), "events") == (text, "")


def test_a_stray_byte_is_read_once_the_encoding_is_named(read):
    text = table("время (UTC),широта,долгота,глубина,M,a", row=lambda *v: (*v, "?"))
    with pytest.raises(QuakecastError, match="--encoding"):
        read(content := text.encode().replace(b"?", b"\xff"))
    assert_clean(read(content, encoding="utf-8").catalog)


def test_a_wrong_guess_cannot_swallow_the_bar_before_an_event_type(read, monkeypatch):
    monkeypatch.setattr(detection, "decode", partial(detection.decode, pages=["cp932"]))
    rows = [f"2001-01-0{day}T01:00|1|2|3|4|日本東北|earthquake" for day in range(1, 6)]
    text = "\n".join([f"{HEADER},place,type".replace(",", "|"), *rows, "2002-01-01|1|2|3|4|"])
    with pytest.raises(QuakecastError, match=r"part of a letter.*--encoding"):
        read(text.encode("cp932") + "Forlé|blast\n".encode("cp1252"))


def test_a_byte_order_mark_overrules_the_option(read):
    assert_clean(read(table().encode("utf-16"), encoding="shift_jis").catalog)
    with pytest.raises(QuakecastError, match="Unknown encoding"):
        read(table(), encoding="ansi-ish")


def zipped(*contents):
    with zipfile.ZipFile(archive := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as file:
        for number, content in enumerate(contents):
            file.writestr(f"folder/{number}[a].csv", content)
    return archive.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_packed_files_are_read_within_the_limit(read, monkeypatch, pack):
    assert_clean(read(pack(table().encode())).catalog)
    with pytest.raises(QuakecastError, match="truncated"):
        read(pack(table().encode())[:-30])
    monkeypatch.setattr(files, "MOST_BYTES", 1000)
    with pytest.raises(QuakecastError, match="limit"):
        read(pack(table().encode() * 100))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: b"\n" * (2**25 + 1), "lines, too short"),
        (lambda: b"x" * (2**25 + 1), "few line breaks.*limit"),
        (lambda: table() + "1," * 10**6, "a line of over 1,000,000"),
        (lambda: '{"features": [{"geometry": {"coordinates": ' + "[" * 10**5, "nested too deeply"),
        (lambda: "<table>" + "<div>" * 5000 + "</table>", "web page|no table"),
        (lambda: zipped(table(), table()), "zip archive of 2 files"),
    ],
    ids=range(6),
)
def test_what_can_be_no_catalog_is_refused_at_once(read, monkeypatch, make, message):
    monkeypatch.setattr(files, "MOST_DOCUMENT_BYTES", 2**25)
    with pytest.raises(QuakecastError, match=message):
        read(make())


def test_a_stray_cell_far_from_a_workbooks_table(tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    book.active.append(HEADER.split(","))
    for when, place in zip(TIMES, PLACES, strict=True):
        book.active.append([when, *place])
    book.active["XFD20000"] = "x"
    book.save(tmp_path / "events.xlsx")
    with pytest.warns(match="beyond column 1,000"):
        assert_clean(read_catalog(tmp_path / "events.xlsx"))
    monkeypatch.setattr(sheets, "MOST_CELLS", 30_000)
    with pytest.raises(QuakecastError, match="limit of 30,000 cells"):
        read_catalog(tmp_path / "events.xlsx")
