"""Vectors and matrices among the parameters bind by index."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import lsig

NOISE = lsig.Gaussian(sd=1)
STYLES = {
    "ArviZ": lambda at: f"b[{', '.join(map(str, at))}]",
    "JAGS": lambda at: f"b[{','.join(str(each + 1) for each in at)}]",
    "Stan": lambda at: "b." + ".".join(str(each + 1) for each in at),
}


def received(prior, vectorised="points", **more):
    """The array that the function is handed for one draw."""
    seen = []

    def function(t, b):
        seen.append(b)
        return t * 0.0

    points = {"t": [1.0]}
    lsig.Model.from_function(function, prior, NOISE, points=points, vectorised=vectorised, **more)
    return seen[0][..., 0, 0] if vectorised == "all" else seen[0]


def columns(values):
    return pd.DataFrame([values] * 12)


@given(
    st.sampled_from([(1,), (12,), (2, 3), (11, 2), (2, 1, 3)]),
    st.sampled_from(list(STYLES)),
    st.sampled_from(["points", "all", "none"]),
    st.randoms(),
)
def test_an_element_is_at_its_index_whatever_the_order_of_the_columns(shape, style, mode, random):
    array = np.arange(float(np.prod(shape))).reshape(shape)
    indices = list(product(*map(range, shape)))
    random.shuffle(indices)
    prior = columns({STYLES[style](at): array[at] for at in indices})
    assert np.array_equal(received(prior, mode), array)
    # A forward map of columns gets them as the program would have written them.
    draw = lsig.Model(prior, np.copy, NOISE, parameters=["b"]).prior.all_draws()[0]
    assert np.array_equal(draw, array.ravel("F" if style == "Stan" else "C"))


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (["Leeds", "Paris, TX", "(0, 5]"], [1, 2, 3]),
        ([103, 101, 102], [1, 2, 3]),
        ([2, 0, 1], [2, 3, 1]),
    ],
)
def test_a_fit_keeps_its_own_order_unless_its_labels_are_indices(labels, expected):
    values = np.tile([1.0, 2.0, 3.0], (12, 1))
    fit = xr.Dataset({"b": (("draw", "site"), values)}, coords={"site": labels})
    assert received(fit).tolist() == expected


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["b[1]", "b[3]"], r"no element \[2\]"),
        (["b[0,0]", "b[0,1]", "b[1,0]"], r"no element \[1, 1\]"),
        (["b[1]", "b.1"], "the same element"),
    ],
)
def test_a_missing_or_repeated_element_is_refused(names, message):
    with pytest.raises(lsig.InputError, match=message):
        received(columns(dict.fromkeys(names, 1.0)))


@pytest.mark.parametrize(
    ("names", "expected"), [(["b[Oslo]", "b[Leeds]"], [1, 2]), (["b[20]", "b[10]"], [2, 1])]
)
def test_the_order_of_labels_that_are_no_indices_is_announced(names, expected):
    with pytest.warns(lsig.LsigWarning, match="were taken in the order"):
        assert received(columns(dict(zip(names, [1.0, 2.0], strict=True)))).tolist() == expected


def test_keywords_get_the_columns_of_a_table_of_draws():
    prior = columns({"a": 2.0, "rate": 0.1}).assign(chain=0, draw=range(12))
    model = lsig.Model.from_function(
        lambda t, a, **others: a * t * others.get("rate", 1), prior, NOISE, points={"t": [3.0]}
    )
    assert model.parameters == ["a", "rate"]
    assert model.simulate(1, np.random.default_rng(0))[1] == pytest.approx(0.6)


def test_a_constant_for_each_point_is_warned_of_if_the_points_are_not_sorted():
    def build(times):
        prior = {"a": stats.norm(), "w": np.array([9.0, 1.0, 2.0])}
        lsig.Model.from_function(lambda t, a, w: a * w * t, prior, NOISE, points={"t": times})

    build([1.0, 2.0, 3.0])
    with pytest.warns(lsig.LsigWarning, match="make it a column of points"):
        build([3.0, 1.0, 2.0])
