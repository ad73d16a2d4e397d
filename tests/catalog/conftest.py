import pytest

from quakecast.catalog.reading import ReadOptions, read_events


@pytest.fixture
def read(tmp_path):
    """Reads text or bytes as a file, with options."""

    def read_content(content, **options):
        (tmp_path / "events").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        return read_events(tmp_path / "events", ReadOptions(**options))

    return read_content
