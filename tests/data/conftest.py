import pytest


@pytest.fixture
def save(tmp_path):
    def write(content, name="log"):
        (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def small_blocks(monkeypatch):
    """So that a small file has many batches, and ends of blocks fall everywhere."""
    for module in ("text_files", "formats.json_records"):
        monkeypatch.setattr(f"banditsgd.data.readers.{module}.BLOCK_BYTES", 300)
    monkeypatch.setattr("banditsgd.data.readers.formats.json_records.BATCH_ROWS", 7)
