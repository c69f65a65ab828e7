"""The input checks that the estimators share."""

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_array, check_consistent_length, column_or_1d


def checked(X: ArrayLike, shape: str, *ndims: int) -> np.ndarray:
    """`X` as finite floats with one of `ndims` axes. `shape` names the axes, for the message."""
    array = check_array(X, dtype=np.float64, allow_nd=True, ensure_2d=False, input_name="X")
    square = not shape.endswith("channel, channel") or array.shape[-2:-1] == array.shape[-1:]
    paired = not shape.startswith("pair, 2") or array.shape[1:2] == (2,)
    if array.ndim not in ndims or not (square and paired):
        raise ValueError(f"X must have the shape ({shape}), not {array.shape}.")
    return array


def pair_signs(X: np.ndarray, y: ArrayLike) -> np.ndarray:
    """`y` as +1 where a pair's first member won and −1 where its second did."""
    signs = column_or_1d(y)
    check_consistent_length(X, signs)
    if not np.isin(signs, (-1, 1)).all():
        raise ValueError("y must be +1 where the first of a pair won, and -1 where the second did.")
    return signs.astype(float)
