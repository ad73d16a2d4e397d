"""The README's links hold, and the site has the whole API and reads as the pages do on GitHub.

`make docs` checks the links within docs/.
"""

import re
import subprocess
import sys
from collections import Counter
from urllib.parse import unquote, urlsplit

import pytest
from lxml import html
from markdown_it import MarkdownIt

from tests.samples import ROOT
from tests.test_docstrings import PUBLIC

DOCS = ROOT / "docs"
HEADINGS = ".//h1 | .//h2 | .//h3 | .//h4"


def as_on_github(page):
    text = MarkdownIt().enable("table").render(page.read_text("utf-8"))
    return html.fragment_fromstring(text, create_parent=True)


def github_anchors(page):
    titles = [each.text_content().lower() for each in as_on_github(page).xpath(HEADINGS)]
    return [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]


def broken_links(page):
    for link in as_on_github(page).xpath(".//@href | .//@src"):
        parts = urlsplit(unquote(link))
        target = page.parent / parts.path if parts.path else page
        if not parts.scheme and (
            not target.exists() or (parts.fragment and parts.fragment not in github_anchors(target))
        ):
            yield link


def test_the_readme_links_to_files_and_headings_that_exist():
    assert list(broken_links(ROOT / "README.md")) == []


def test_a_broken_link_is_found(tmp_path):
    (tmp_path / "a.md").write_text("# `etas_net`: M ≥ 5, or more?\n\n```sh\n# comment\n```")
    links = ["a.md", "a.md#etas_net-m--5-or-more", "a.md#comment", "b.md", "#own", "#other"]
    (tmp_path / "c.md").write_text("# Own\n" + " ".join(f"[x]({each})" for each in links))
    assert list(broken_links(tmp_path / "c.md")) == ["a.md#comment", "b.md", "#other"]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Each built page, by the path of its source."""
    folder = tmp_path_factory.mktemp("site")
    command = [sys.executable, "-m", "mkdocs", "build", "--no-strict", "--site-dir", folder]
    subprocess.run(command, cwd=ROOT, check=True)
    return {
        page: html.parse(folder / page.relative_to(DOCS).with_suffix(".html"))
        for page in DOCS.rglob("*.md")
    }


@pytest.mark.slow
def test_the_reference_has_every_public_name_under_its_public_path(site):
    pages = [built for page, built in site.items() if page.parent.name == "api"]
    assert {name for built in pages for name in built.xpath("//h2/@id")} == set(PUBLIC)
    members = {name for built in pages for name in built.xpath("//h3/@id")}
    assert {"quakecast.Forecast.table", "quakecast.models.Forecaster.predict"} <= members


@pytest.mark.slow
def test_the_site_loads_nothing_from_a_network(site):
    loaded = {link for built in site.values() for link in built.xpath("//@src | //link/@href")}
    assert loaded
    assert [link for link in loaded if urlsplit(link).netloc] == []


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(page.name for page in DOCS.glob("*.md")))
def test_a_page_has_the_same_anchors_and_blocks_as_on_github(site, name):
    """MkDocs nests a list by four spaces, and takes a wrapped line such as "  2. It" for one."""

    def blocks(root):
        return Counter(each.tag for each in root.iter("tr", "td", "ul", "ol", "li", "pre", "img"))

    article = site[DOCS / name].find(".//article")
    assert [each.get("id") for each in article.xpath(HEADINGS)] == github_anchors(DOCS / name)
    assert blocks(article) == blocks(as_on_github(DOCS / name))
