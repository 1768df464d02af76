from contextlib import ExitStack

import pytest
from driver import Driver, private_ros
from room import Room


@pytest.fixture(scope="session", autouse=True)
def ros():
    with private_ros():
        yield


@pytest.fixture
def start():
    """Starts nodes, reliable unless told otherwise, and stops them after the test."""
    with ExitStack() as stack:
        yield lambda *args, **kwargs: stack.enter_context(Driver(*args, **{"reliability": "reliable"} | kwargs))


@pytest.fixture(scope="session")
def room():
    return Room()


@pytest.fixture
def pair(room):
    return room.pair()


@pytest.fixture
def node(start, pair):
    """A stereo node without calibration that is known to answer on ~/homographies."""
    node = start()
    node.connect()
    node.warm_up(pair, "homographies")
    return node
