import pytest

from backhaul.tracefile import formats
from backhaul.tracefile.messages import parsing


@pytest.fixture(scope="module")
def in_process():
    """Runs every reader in this process, which is quicker and lets a test change the limits."""

    def directly(reader, kind, data, names):
        with parsing(kind):
            return reader(data, names)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(formats, "isolated", directly)
        yield
