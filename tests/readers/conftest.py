import pytest

from backhaul.readers.refusals import parsing
from backhaul.readers.tables import formats


@pytest.fixture(scope="module")
def in_process():
    """Runs every reader in this process, which is quicker and lets a test change the limits."""

    def directly(reader, kind, data, names):
        with parsing(kind):
            return reader(data, names)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(formats, "isolated", directly)
        yield
