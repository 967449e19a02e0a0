from typing import NamedTuple

import numpy as np

from phreatic.core._compile import kernel


class Six(NamedTuple):
    a: object
    b: object
    c: object
    d: object
    e: object
    f: object


@kernel
def first(six):
    return six.a[0]


def test_a_long_tuple_is_never_taken_for_one_of_another_type():
    ones = np.ones(3)
    for number in range(3000):
        assert first(Six(ones.astype((float, np.float32, np.int64)[number % 3]), *[ones] * 5)) == 1
