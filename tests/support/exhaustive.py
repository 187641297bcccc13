"""`make test` has to be quick, so it runs the first cases of a long test, and `make stress` runs the rest."""

import pytest


def exhaustive(*values, **keywords):
    return pytest.param(*values, marks=pytest.mark.exhaustive, **keywords)


def seeds(numbers, quick):
    return [*numbers[:quick], *map(exhaustive, numbers[quick:])]
