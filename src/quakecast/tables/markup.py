"""Tables in markup: Excel 2003 XML, and the HTML that web pages and their ".xls" exports hold."""

import io
from collections.abc import Iterator, Sequence
from typing import Any
from xml.etree.ElementTree import Element, ParseError

import lxml.html
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from quakecast.errors import QuakecastError
from quakecast.tables.files import MOST_DOCUMENT_BYTES, check_size, unreadable

Sheets = dict[str, list[Sequence[Any]]]
_OFFICE = "{urn:schemas-microsoft-com:office:spreadsheet}"
MOST_COLUMNS = 1000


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
    """The sheets of an Excel 2003 XML workbook (SpreadsheetML), which no Excel library reads."""
    sheets: Sheets = {}
    rows: list[Sequence[str]] = []
    for tag, element in xml_elements(text, name):
        if tag == "Row":
            row: list[str] = []
            for cell in element.findall("{*}Cell"):
                # Empty cells are left out, and the next one says which column it is in.
                row += [""] * (_count(cell.get(f"{_OFFICE}Index")) - 1 - len(row))
                data = cell.find("{*}Data")
                row.append("" if data is None else "".join(data.itertext()))
                row += [""] * _count(cell.get(f"{_OFFICE}MergeAcross"))
            rows.append(row[:MOST_COLUMNS])
            element.clear()
        elif tag == "Worksheet":
            sheets[element.get(f"{_OFFICE}Name") or str(len(sheets) + 1)], rows = rows, []
    return sheets


def html_cells(text: str, name: str) -> Sheets:
    """The tables of a web page, numbered from 1.

    pandas.read_html would turn cells into numbers, and so lose the zeros of a clock like 003012.
    """
    tables: dict[Any, list[Sequence[str]]] = {}
    for row in _page(text, name).xpath("//table//tr[td or th][not(.//table)]"):
        cells: list[str] = []
        for cell in row.iter("td", "th"):
            cells += [cell.text_content()] + [""] * (_count(cell.get("colspan")) - 1)
        tables.setdefault(next(row.iterancestors("table")), []).append(cells[:MOST_COLUMNS])
    return {str(number): rows for number, rows in enumerate(tables.values(), 1)}


def preformatted(text: str, name: str) -> str:
    """The text of a web page's <pre> blocks, padded so that it keeps its line numbers."""
    listing = ""
    for block in _page(text, name).iter("pre"):
        listing += "\n" * (block.sourceline - 1 - listing.count("\n")) + block.text_content()
    return listing


def _page(text: str, name: str) -> Any:
    check_size(name, len(text), MOST_DOCUMENT_BYTES)
    parser = lxml.html.HTMLParser(encoding="utf-8", huge_tree=True)
    with unreadable(f"{name} is not a readable web page", "Save its table as CSV."):
        page = lxml.html.document_fromstring(text.encode(), parser)
        for fatal in parser.error_log.filter_from_fatals():  # lxml would stop there silently
            raise ValueError(fatal.message)
    for line_break in page.iter("br"):
        line_break.text = " "
    return page


def _count(attribute: str | None) -> int:
    return min(int(attribute), MOST_COLUMNS) if attribute and attribute.isdecimal() else 0
