import numpy as np
import pytest

from stream.support.codec import pack, unpack


@pytest.mark.parametrize("items", [["A", "B"], ["A", None], [["A"], ["B"]]])
def test_changing_an_unpacked_array_does_not_change_the_next(items):
    data = pack({"symbols": np.array(items, object)})
    unpack(data, dict)["symbols"][0] = "changed"
    assert unpack(data, dict)["symbols"].tolist() == items
