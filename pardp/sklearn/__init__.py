"""Exact binning for scikit-learn. Needs the extra `sklearn`."""

from collections.abc import Mapping
from numbers import Integral
from types import MappingProxyType
from typing import Any, Literal, Self

import numpy as np

from pardp._errors import warn
from pardp._types import Array, arange
from pardp.applications.cluster.inputs.frame import Frame
from pardp.applications.cluster.inputs.options import Job
from pardp.applications.cluster.inputs.values import Values
from pardp.applications.cluster.solve import by_slices
from pardp.core import checks
from pardp.core.rounds import Run
from pardp.sklearn.integers import frame_around, large_integers, warn_if_rounded

try:
    from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
    from sklearn.preprocessing import OneHotEncoder
    from sklearn.utils.validation import check_array, check_is_fitted, validate_data
except ImportError as error:
    raise ImportError('pardp.sklearn needs scikit-learn 1.6 or later: pip install "pardp[sklearn]"') from error

__all__ = ["OptimalDiscretizer"]


class OptimalDiscretizer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Bins each feature with the least error. It stands in for `KBinsDiscretizer(strategy="kmeans")`.

    `n_bins` is one integer of at least 2, or one for each feature. `encode` gives a sparse or a dense one-hot
    matrix, or each bin's number. `center="median"` minimizes absolute errors, and not squared ones.

    Constraints: values are finite. A feature with fewer distinct values than bins gets a bin for each, with a warning.

    Complexity: that of `cluster`, for each feature. All the samples are used.

    Attributes:
        bin_edges_: For each feature: its least value, the midpoints between its centers, and its greatest.
            A value on an edge goes to the bin above. A constant feature has `[-inf, inf]`. Among integers beyond
            2^53 these floats are rounded, while `transform` keeps the exact edges.
        n_bins_: How many bins each feature has.

    >>> bins = OptimalDiscretizer(2, encode="ordinal").fit([[1], [2], [9], [11]])
    >>> bins.bin_edges_[0].tolist(), bins.inverse_transform(bins.transform([[0], [6]])).tolist()
    ([1.0, 5.75, 11.0], [[1.5], [10.0]])
    """

    # For each feature of large integers: its frame, and its edges there. A stored one may read this default.
    _framed: Mapping[int, tuple[Frame, Array]] = MappingProxyType({})

    def __init__(
        self,
        n_bins: Any = 5,
        *,
        encode: Literal["onehot", "onehot-dense", "ordinal"] = "onehot",
        center: Literal["mean", "median"] = "mean",
    ) -> None:
        self.n_bins, self.encode, self.center = n_bins, encode, center

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Find each feature's bins. `y` is ignored, and so are samples of weight 0."""
        checks.choice("encode", self.encode, "onehot", "onehot-dense", "ordinal")
        checks.choice("center", self.center, "mean", "median")
        given, X = X, validate_data(self, X, dtype=[np.float64, np.float32])
        integers = large_integers(given, X)
        wanted, weights = self._wanted_bins(X.shape[1]), None
        if sample_weight is not None:
            weights = _sample_weights(sample_weight, len(X))
            kept = weights > 0
            X, weights = X[kept], weights[kept]
            integers = {feature: column[kept] for feature, column in integers.items()}
        self._centers, self.bin_edges_ = np.empty(X.shape[1], object), np.empty(X.shape[1], object)
        frames = {feature: frame_around(column) for feature, column in integers.items()}
        X = X.copy() if frames else X
        for feature, frame in frames.items():
            X[:, feature] = frame.inward(integers[feature])
        for k in np.unique(wanted).tolist():
            self._fit_features(X, weights, np.flatnonzero(wanted == k), k)
        self._framed = {feature: (frame, self.bin_edges_[feature]) for feature, frame in frames.items()}
        for feature, (frame, edges) in self._framed.items():
            warn_if_rounded(feature, integers[feature], X[:, feature], self._centers[feature], edges)
            self._centers[feature], self.bin_edges_[feature] = (
                frame.outward(self._centers[feature]),
                frame.outward(edges),
            )
        self.n_bins_ = np.array([len(centers) for centers in self._centers])
        if len(short := np.flatnonzero(self.n_bins_ < wanted)):
            warn(f"features {short.tolist()} have fewer distinct values than n_bins, so each value gets a bin")
        self._encoder = None
        if self.encode != "ordinal":
            bins = [arange(count) for count in self.n_bins_]
            encoder = OneHotEncoder(categories=bins, sparse_output=self.encode == "onehot", dtype=X.dtype)
            self._encoder = encoder.set_output(transform="default").fit(np.zeros((1, X.shape[1])))
        return self

    def _wanted_bins(self, features: int) -> Array:
        if isinstance(self.n_bins, Integral) or np.ndim(self.n_bins) == 0:
            return np.full(features, checks.integer("n_bins", self.n_bins, 2))
        wanted = checks.numbers("n_bins", self.n_bins)
        if len(wanted) != features:
            raise ValueError(
                f"n_bins has {len(wanted)} entries: give one integer, or one for each of {features} features"
            )
        checks.refuse("n_bins", wanted, ~(wanted >= 2) | (wanted != wanted.round()), "give an integer of at least 2")
        return wanted.astype(np.int64)

    def _fit_features(self, X: Array, weights: Array | None, features: Array, k: int) -> None:
        values = Values(X.T[features])
        weights = None if weights is None else np.broadcast_to(weights, values.array.shape)
        job = Job(2 if self.center == "mean" else 1, k)
        with Run("auto", None, False) as run:
            found = by_slices.cluster(run, values, weights, job, 1)
        for feature, centers, sizes, breaks in zip(features, found.centers, found.sizes, found.breaks, strict=True):
            self._centers[feature] = centers = centers[sizes > 0]
            # Between neighbouring floats, the midpoint must not round down to the lower center.
            middles = np.maximum(centers[:-1] / 2 + centers[1:] / 2, np.nextafter(centers[:-1], np.inf))
            self.bin_edges_[feature] = np.array(
                [breaks[0], *middles, breaks[-1]] if len(middles) else [-np.inf, np.inf]
            )

    def transform(self, X: Any) -> Any:
        """Each value's bin, encoded. Values beyond the outer edges take the outer bins."""
        check_is_fitted(self)
        given, X = X, validate_data(self, X, dtype=[np.float64, np.float32], reset=False)
        bins, integers = np.empty(X.shape, X.dtype), large_integers(given, X) if self._framed else {}
        for feature, rounded in enumerate(self.bin_edges_):
            frame, edges = self._framed.get(feature, (Frame(), rounded))
            column = frame.inward(integers.get(feature, X[:, feature]))
            bins[:, feature] = edges[1:-1].searchsorted(column, "right")
        return bins if self._encoder is None else self._encoder.transform(bins).astype(X.dtype, copy=False)

    def inverse_transform(self, X: Any) -> Array:
        """The center of each encoded bin."""
        check_is_fitted(self)
        bins = X if self._encoder is None else self._encoder.inverse_transform(X)
        bins = check_array(bins, dtype=[np.float64, np.float32])
        if bins.shape[1] != len(self.n_bins_):
            raise ValueError(f"X has {bins.shape[1]} features, not {len(self.n_bins_)}: pass what transform returns")
        unknown = (bins < 0) | (bins >= self.n_bins_) | (bins != bins.round())
        checks.refuse("X", bins, unknown, "no bin has that number, so pass what transform returns")
        columns = [centers[column] for centers, column in zip(self._centers, bins.T.astype(np.intp), strict=True)]
        return np.stack(columns, axis=1, dtype=bins.dtype)

    def get_feature_names_out(self, input_features: Any = None) -> Any:
        """The features' own names, or one for each bin under a one-hot encoding."""
        names = super().get_feature_names_out(input_features)
        return names if self._encoder is None else self._encoder.get_feature_names_out(names)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _sample_weights(given: Any, samples: int) -> Array:
    weights = checks.weights("sample_weight", np.full(samples, given) if np.isscalar(given) else np.asarray(given))
    if len(weights) != samples:
        raise ValueError(f"sample_weight must have one entry for each of the {samples} samples, not {len(weights)}")
    if not weights.any():
        raise ValueError("sample_weight is all zero: give some sample a positive weight")
    return weights.astype(float)
