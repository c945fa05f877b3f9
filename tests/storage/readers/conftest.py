import pytest

from tests.storage.made import opener


@pytest.fixture
def read(tmp_path):
    return opener(tmp_path)
