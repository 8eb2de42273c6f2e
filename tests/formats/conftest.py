import pytest


@pytest.fixture
def save(tmp_path):
    def write(name, content):
        (path := tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
