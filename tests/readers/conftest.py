import pytest


@pytest.fixture
def write(tmp_path):
    """Write lines, or bytes, to a file and return its path."""

    def write(content, name="table.csv", encoding="utf-8"):
        data = content if isinstance(content, bytes) else "\n".join(content).encode(encoding)
        (tmp_path / name).write_bytes(data)
        return tmp_path / name

    return write


@pytest.fixture
def netcdf(tmp_path):
    def netcdf(data, name="data.nc", **settings):
        data.to_netcdf(tmp_path / name, **settings)
        return tmp_path / name

    return netcdf
