"""The names that agencies give their columns, in English and in their own languages."""

import re

from quakecast.tables.headers import POSITION_NAMES, RARER_POSITION_NAMES, Header, fold, words

# For each role, its usual names from the most to the least trusted.
USUAL = {
    "time": words(
        "origintime datetime time timestring timestamp eventtime origindatetime dateandtime "
        "isotime epoch epochtime unixtime unixtimestamp decimalyear decyear yeardecimal otime ot "
        "timeofday utc gmt ut fechahora hora heure zeit uhrzeit saat ora origin hhmmss hhmm hrmn t"
    ),
    "date": words("date origindate eventdate fecha datum tarih data yyyymmdd yyymmdd"),
    "year": words("year yr yyyy yyy iyr jahr anno annee ano"),
    "month": words("month mon monat mese mois mes"),
    "day": words("day dy dd da tag giorno jour dia"),
    "day_of_year": words("doy jday julianday dayofyear yday"),
    "hour": words("hour hr hh ho hours hrs stunde"),
    "minute": words("minute min mi minutes mins minuti minuto"),
    "second": words("second sec ss se seconds secs ssss sekunde secondi segundo"),
    "half_day": words("ampm"),
    "zone": words("timezone tz utcoffset"),
    **POSITION_NAMES,
    "magnitude": words(
        "magnitude mag preferredmagnitude prefmag magnitud magnitudo buyukluk eventmagnitude "
        "magvalue richter m"
    ),
    "type": words("eventtype evtype etype et type eventclass"),
    "id": words("eventid evid id publicid eqid"),
}
# These take a role only where no column has a usual name for it.
_RARER = {
    "time": words(
        "hhmmssss hhmmsss hhmmsssss hrmmss hrmnsec yyyymmddhhmmss yyyymmddhhmmssss datetimes "
        "timeiso oluşzamanı zaman tarihsaat waktu jam tempoorigine dataeora dataora orario "
        "fechayhora tiempo horaorigen datahora dateheure dateetheure herdzeit datumzeit tijd tid "
        "tími czas время датаивремя времявочаге χρόνοςγένεσης χρόνος ώρα 时刻 时间 時刻 時間 日時 "
        "日期时间 北京时间 臺灣時間 台灣時間 시각 시간 일시 진원시 زمان"
    ),
    "date": words(
        "yymmdd ymd ddmmyyyy mmddyyyy yearmoda oluştarihi tgl tanggal dato dagsetning дата "
        "ημερομηνία 日期 日付 年月日 発生日 날짜 일자 تاریخ"
    ),
    "year": words("yy yıl tahun jaar год έτος 年 년"),
    "month": words("ay bulan месяц μήνας 月 월"),
    "day": words("gün hari dag день ημέρα 日 일"),
    "hour": words("час 时 時 시"),
    "minute": words("dakika menit минута мин 分 분"),
    "second": words("saniye detik seconde secondo seg segundos секунда сек 秒 초"),
    "tenths": words("timeorigdecimals"),
    **RARER_POSITION_NAMES,
    "magnitude": words(
        "eqprimary xm magn magnitudes mpref magnituda magnitudine stärke stærð "
        "магнитуда μέγεθος 震级 震级值 震級 規模 规模 芮氏規模 マグニチュード 규모 بزرگی بزرگا"
    ),
}
_RARER["depth"] += words("cd")  # the centroid depth in GeoNet's moment tensors

# Words that leave a name's meaning alone, as in lat_orig or JMA Depth.
_BEFORE = fold(
    "origin|orig|event|evt|ev|eq|earthquake|quake|epicent(?:er|re|ral)|epi|hypocent(?:er|re|ral)"
    "|hypo|focal|preferred|pref|source|src|jma|isc|usgs|centroid|地震の発生|地震|震源の?|震中|震央"
    "|发震|發震|発震|発生|发生|發生|발생|진앙|진원"
)
_AFTER = "origin|orig|value|val|focal|epicentro|hipocentro|reloc|def|dec|degrees|ofevent|oforigin"
_AFFIXED = re.compile(rf"(?:{_BEFORE})?(.+?)(?:{_AFTER})?")
_MAY_BE_AFFIXED = words("time date latitude longitude depth magnitude")

ROLES = tuple({**USUAL, **_RARER})
TIME_ROLES = words("date time year month day day_of_year hour minute second")
EVENT_TYPES = USUAL["type"] + words(
    "typeofevent eventkind evttype sourcetype classification anthropogenic typ tip tipo "
    "tipoevento tipodeevento typedevenement ereignistyp тип типсобытия 事件类型 地震类型 类型 種別"
)
MAGNITUDE_TYPES = words(
    "magtype magnitudetype mtype typemag magtyp magscale magnitudescale othermagnitudetype "
    "tipomag tipomagnitud tipomagnitudo 震级类型"
)
_SCALES = words("mw mww mwc mwb mwr mwp ml mlv mlh mb mblg ms md mm mj mjma mn mh")
_RARER_SCALES = words("mc mv mlg mlr mlc mwpd mwg msz ms7 ms20 mbtmp mpv mpva mfa mcoda mdur")
_SPELLED_OUT = {
    "moment": "Mw",
    "local": "ML",
    "richter": "ML",
    "surfacewave": "Ms",
    "bodywave": "mb",
    "duration": "Md",
    "coda": "Mc",
}


def rank(header: Header, role: str) -> int | None:
    """How well a column's name fits a role: 0 is best, and None is not at all."""
    names = USUAL.get(role, ()) + _RARER.get(role, ())
    if header.name in names:
        return names.index(header.name)
    found = _AFFIXED.fullmatch(header.name) if role in _MAY_BE_AFFIXED else None
    if found and found[1] in names and (len(found[1]) > 2 or not found[1].isascii()):
        return len(names) + header.name.startswith("centroid")
    return None


def is_scale(header: Header, loosely: bool = False) -> bool:
    """Whether a column holds one type of magnitude, as Mw, mag_ML or Ms_20 do, but not `ML (n)`.

    `loosely` admits names that may mean something else beside a plain magnitude.
    """
    if header.has("n") or header.name.endswith(("author", "source", "agency", "ref", "q")):
        return False
    if _bare(header) in _SCALES or header.first_word in _SCALES or header.name == "othermagnitude":
        return True
    bare = _bare(header._replace(name=header.name.removeprefix("eq")))
    is_labelled = header.name.endswith(("mag", "magnitude")) and header.has(*_SCALES)
    return loosely and (is_labelled or bare in (*_SCALES, *_RARER_SCALES, *_SPELLED_OUT))


def scale_of(title: str, header: Header) -> str:
    """The magnitude type that a column's title names, in the title's own spelling."""
    bare = (
        re.sub(r"(?i)^mag(nitud[eo]?)?|mag$|def$", "", each)
        for each in re.findall(r"[A-Za-z0-9]+", title)
    )
    if named := [each for each in bare if each.lower() in _SCALES + _RARER_SCALES]:
        return named[0]
    return _SPELLED_OUT.get(_bare(header), "")


def _bare(header: Header) -> str:
    return re.sub(r"^mag(nitud[eo]?)?|mag(nitude)?$|(?<=^m[wlsbd])def$", "", header.name)
