import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stimcore import fixed

COORDINATES = st.integers(-(2**17) + 1, 2**17 - 1)


@given(COORDINATES, COORDINATES)
def test_atan2(y, x):
    assert abs(fixed.atan2_cdeg(y, x) - 100 * math.degrees(math.atan2(y, x))) <= 3


def test_cosine_and_sine():
    for phase in range(-10_000, 20_000, 7):
        angle = 2 * math.pi * phase / 10_000
        assert abs(fixed.cos_q14(phase) / fixed.ONE - math.cos(angle)) < 0.0006
        assert abs(fixed.sin_q14(phase) / fixed.ONE - math.sin(angle)) < 0.0006


def test_acos_undoes_the_cosine():
    for phase in range(0, 5001, 7):
        assert abs(fixed.acos_cpct(fixed.cos_q14(phase)) - phase) <= 4


@pytest.mark.parametrize("length", [1000, 8123])
def test_a_stroke_follows_the_cosine_law_right_up_to_its_ends(length):
    for gone in range(-3, length + 4):
        cosine = min(max(1 - 2 * gone / length, -1), 1)
        assert abs(fixed.stroke_cpct(gone, length) - 5000 * math.acos(cosine) / math.pi) < 12
