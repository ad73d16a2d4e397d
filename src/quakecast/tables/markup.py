"""Tables in markup: Excel 2003 XML, and the HTML that web pages and their ".xls" exports hold."""

import io
from collections.abc import Iterator
from html.parser import HTMLParser
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from quakecast.errors import QuakecastError

Sheets = dict[str, list[list[str]]]
_OFFICE = "{urn:schemas-microsoft-com:office:spreadsheet}"
_MOST_COLUMNS = 1000


def xml_elements(text: str, name: str) -> Iterator[tuple[str, Element]]:
    """Each element as it closes, with its tag but not its namespace. Entities are refused."""
    try:
        for _, element in iterparse(io.StringIO(text.lstrip())):
            yield element.tag.rpartition("}")[2], element
    except DefusedXmlException as error:
        raise QuakecastError(
            f"{name} declares XML entities, which a catalog never needs. Remove its DOCTYPE."
        ) from error
    except ParseError as error:
        raise QuakecastError(f"{name} is truncated or is not well-formed XML: {error}.") from error


def spreadsheet_cells(text: str, name: str) -> Sheets:
    """The sheets of an Excel 2003 XML workbook (SpreadsheetML)."""
    sheets: Sheets = {}
    rows = []
    for tag, element in xml_elements(text, name):
        if tag == "Row":
            row: list[str] = []
            for cell in element.findall("{*}Cell"):
                # Empty cells are left out, and the next one says which column it is in.
                row += [""] * (_count(cell.get(f"{_OFFICE}Index")) - 1 - len(row))
                data = cell.find("{*}Data")
                row.append("" if data is None else "".join(data.itertext()))
                row += [""] * _count(cell.get(f"{_OFFICE}MergeAcross"))
            rows.append(row[:_MOST_COLUMNS])
            element.clear()
        elif tag == "Worksheet":
            sheets[element.get(f"{_OFFICE}Name") or str(len(sheets) + 1)], rows = rows, []
    return sheets


def html_cells(text: str) -> Sheets:
    """The tables of a web page, numbered from 1."""
    parser = _HtmlTables()
    parser.feed(text)
    return {str(number): rows for number, rows in enumerate(parser.tables, 1)}


def _count(attribute: str | None) -> int:
    return min(int(attribute), _MOST_COLUMNS) if attribute and attribute.isdecimal() else 0


class _HtmlTables(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tables: list[list[list[str]]] = []
        self._open: list[list[list[str]]] = []
        self._cell: int | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self.tables.append([[]])
            self._open.append(self.tables[-1])
            self._cell = None
        elif self._open and tag == "tr":
            self._open[-1] += [[]] if self._open[-1][-1] else []
            self._cell = None
        elif self._open and tag in ("td", "th"):
            self._cell = len(self._open[-1][-1])
            self._open[-1][-1] += [""] * max(1, _count(dict(attrs).get("colspan")))
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "table"):
            self._cell = None
        if tag == "table" and self._open:
            self._open.pop()

    def handle_data(self, data: str) -> None:
        if self._cell is not None:
            self._open[-1][-1][self._cell] += data
