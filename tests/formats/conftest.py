import pytest

from gpuga.formats.reader import read


@pytest.fixture
def load(tmp_path):
    """Read text or bytes as a file whose name gives no hint of its format."""

    def load(content, **options):
        path = tmp_path / "input"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read(path, **options)

    return load
