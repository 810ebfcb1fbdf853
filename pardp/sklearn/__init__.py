"""Exact binning for scikit-learn, by clustering each feature. It needs the extra `sklearn`.

`integers.py` keeps features of very large integers exact, although scikit-learn converts its input to floats.
"""

from numbers import Integral
from typing import Any, Literal, Self

import numpy as np

from pardp._errors import warn
from pardp._migrations import upgrade_discretizer
from pardp._types import Array, arange
from pardp.applications.cluster.inputs.options import ClusterOptions, power_for
from pardp.applications.cluster.inputs.values import Values
from pardp.applications.cluster.solve.by_slices import all_slices
from pardp.core import checks
from pardp.core.frame import Frame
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
    """Bin each feature with the least possible error.

    This stands in for scikit-learn's ``KBinsDiscretizer(strategy="kmeans")``. The bins are the exact k-means or
    k-medians classes of all the samples, where that transformer finds a local optimum.

    Parameters
    ----------
    n_bins : int or array_like of int, default 5
        The number of bins, either for all the features or for each. It must be at least 2.
    encode : {"onehot", "onehot-dense", "ordinal"}, default "onehot"
        What ``transform`` returns: a sparse one-hot matrix, a dense one-hot matrix, or the number of each value's bin.
    center : {"mean", "median"}, default "mean"
        "mean" minimizes the squared errors, and "median" minimizes the absolute errors.

    Attributes
    ----------
    bin_edges_ : numpy.ndarray of numpy.ndarray
        For each feature: its least value, the midpoints between its centers, and its greatest value. A value on an edge
        goes to the bin above. A constant feature has ``[-inf, inf]``. Among integers beyond 2^53 these floats are
        rounded, while ``transform`` uses the exact edges.
    n_bins_ : numpy.ndarray of int
        The number of bins of each feature. It is below ``n_bins`` for a feature with fewer distinct values.

    See Also
    --------
    pardp.cluster : The same classes, for one set of values.

    Notes
    -----
    The values must be finite. The time is that of ``pardp.cluster`` for each feature. The transformer takes no
    ``method``, ``workers`` or ``progress``, and has no ``stats``.

    Examples
    --------
    >>> from pardp.sklearn import OptimalDiscretizer
    >>> bins = OptimalDiscretizer(2, encode="ordinal").fit([[1], [2], [9], [11]])
    >>> bins.bin_edges_[0].tolist()
    [1.0, 5.75, 11.0]
    >>> bins.transform([[0], [6]]).tolist()
    [[0.0], [1.0]]
    """

    # For each feature of large integers: its frame, and its edges in that frame.
    _framed: dict[int, tuple[Frame, Array]]

    def __init__(
        self,
        n_bins: Any = 5,
        *,
        encode: Literal["onehot", "onehot-dense", "ordinal"] = "onehot",
        center: Literal["mean", "median"] = "mean",
    ) -> None:
        self.n_bins = n_bins
        self.encode = encode
        self.center = center

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Find the bins of each feature.

        All the samples are used, apart from those of weight 0.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_features)
            The finite values to bin.
        y : None
            It is ignored, and is accepted only so that the transformer fits in a pipeline.
        sample_weight : float or array_like of shape (n_samples,), optional
            A finite weight of at least 0 for each sample. By default, every sample has the weight 1.

        Returns
        -------
        OptimalDiscretizer
            The transformer itself, fitted.

        Raises
        ------
        ValueError
            If a value is not finite, an option or a weight is out of range, or all the weights are 0.

        Warns
        -----
        PardpWarning
            If a feature has fewer distinct values than bins, in which case each value gets a bin. Also if integers that
            span more than 2^54 have to be rounded, and that can affect the bins.

        Examples
        --------
        >>> from pardp.sklearn import OptimalDiscretizer
        >>> OptimalDiscretizer(2).fit([[1, 5], [2, 6], [9, 6]]).n_bins_.tolist()
        [2, 2]
        """
        checks.choice("encode", self.encode, "onehot", "onehot-dense", "ordinal")
        checks.choice("center", self.center, "mean", "median")
        floats = validate_data(self, X, dtype=[np.float64, np.float32])
        integers = large_integers(X, floats)
        wanted = self._wanted_bins(floats.shape[1])
        weights = None
        if sample_weight is not None:
            weights = _sample_weights(sample_weight, len(floats))
            is_kept = weights > 0
            floats, weights = floats[is_kept], weights[is_kept]
            integers = {feature: column[is_kept] for feature, column in integers.items()}

        self._fit_bins(floats, integers, weights, wanted)
        self.n_bins_ = np.array([len(centers) for centers in self._centers])
        short_features = np.flatnonzero(self.n_bins_ < wanted).tolist()
        if short_features:
            warn(f"features {short_features} have fewer distinct values than n_bins, so each value gets a bin")
        self._encoder = None if self.encode == "ordinal" else self._one_hot_encoder(floats.dtype)
        return self

    def _fit_bins(self, floats: Array, integers: dict[int, Array], weights: Array | None, wanted: Array) -> None:
        """Set the centers and the edges. A feature of large `integers` is binned in a frame where they are exact."""
        frames = {feature: frame_around(column) for feature, column in integers.items()}
        framed = floats.copy() if frames else floats
        for feature, frame in frames.items():
            framed[:, feature] = frame.inward(integers[feature])

        self._centers = np.empty(len(wanted), object)
        self.bin_edges_ = np.empty(len(wanted), object)
        for k in np.unique(wanted).tolist():
            self._fit_features(framed, weights, np.flatnonzero(wanted == k), k)

        self._framed = {feature: (frame, self.bin_edges_[feature]) for feature, frame in frames.items()}
        for feature, (frame, edges) in self._framed.items():
            warn_if_rounded(feature, integers[feature], framed[:, feature], self._centers[feature], edges)
            self._centers[feature] = frame.outward(self._centers[feature])
            self.bin_edges_[feature] = frame.outward(edges)

    def _one_hot_encoder(self, dtype: np.dtype[Any]) -> Any:
        bins = [arange(count) for count in self.n_bins_]
        encoder = OneHotEncoder(categories=bins, sparse_output=self.encode == "onehot", dtype=dtype)
        return encoder.set_output(transform="default").fit(np.zeros((1, len(bins))))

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
        """Cluster all the `features` that want k bins together, as the slices of one array."""
        values = Values(X.T[features])
        if weights is not None:
            weights = np.broadcast_to(weights, values.array.shape)
        with Run("auto", None, False) as run:
            found = all_slices.cluster(run, values, weights, ClusterOptions(power_for(self.center), k), axis=1)
        for feature, centers, sizes, breaks in zip(features, found.centers, found.sizes, found.breaks, strict=True):
            self._centers[feature] = centers[sizes > 0]
            self.bin_edges_[feature] = _edges_between(self._centers[feature], breaks[0], breaks[-1])

    def transform(self, X: Any) -> Any:
        """Give each value its bin, in the chosen encoding.

        A value beyond the outer edges takes the outer bin.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_features)
            The finite values to bin.

        Returns
        -------
        numpy.ndarray or sparse matrix
            The number of each value's bin, or under a one-hot encoding, a column for each bin of each feature.

        Examples
        --------
        >>> from pardp.sklearn import OptimalDiscretizer
        >>> bins = OptimalDiscretizer(2, encode="onehot-dense").fit([[1], [2], [9], [11]])
        >>> bins.transform([[0], [6]]).tolist()
        [[1.0, 0.0], [0.0, 1.0]]
        """
        check_is_fitted(self)
        floats = validate_data(self, X, dtype=[np.float64, np.float32], reset=False)
        integers = large_integers(X, floats) if self._framed else {}
        bins = np.empty(floats.shape, floats.dtype)
        for feature, plain_edges in enumerate(self.bin_edges_):
            frame, edges = self._framed.get(feature, (Frame(), plain_edges))
            column = frame.inward(integers.get(feature, floats[:, feature]))
            bins[:, feature] = edges[1:-1].searchsorted(column, "right")
        return bins if self._encoder is None else self._encoder.transform(bins).astype(floats.dtype, copy=False)

    def inverse_transform(self, X: Any) -> Array:
        """Give each encoded bin its center.

        The center is the mean or the median of the bin's samples, and not the middle of its edges.

        Parameters
        ----------
        X : array_like or sparse matrix
            Bins, as ``transform`` returns them.

        Returns
        -------
        numpy.ndarray of shape (n_samples, n_features)
            The center of each bin.

        Raises
        ------
        ValueError
            If ``X`` has the wrong number of features, or names a bin that does not exist.

        Examples
        --------
        >>> from pardp.sklearn import OptimalDiscretizer
        >>> bins = OptimalDiscretizer(2, encode="ordinal").fit([[1], [2], [9], [11]])
        >>> bins.inverse_transform([[0], [1]]).tolist()
        [[1.5], [10.0]]
        """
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
        """Name the columns that ``transform`` returns.

        They are the names of the features, or under a one-hot encoding, one name for each bin.

        Parameters
        ----------
        input_features : array_like of str, optional
            The names of the features. By default, those that ``fit`` saw, or else "x0", "x1" and so on.

        Returns
        -------
        numpy.ndarray of str
            The name of each column.

        Examples
        --------
        >>> from pardp.sklearn import OptimalDiscretizer
        >>> OptimalDiscretizer(2).fit([[1], [2], [9]]).get_feature_names_out(["age"]).tolist()
        ['age_0.0', 'age_1.0']
        """
        names = super().get_feature_names_out(input_features)
        return names if self._encoder is None else self._encoder.get_feature_names_out(names)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(upgrade_discretizer(state))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _edges_between(centers: Array, least: float, greatest: float) -> Array:
    if len(centers) == 1:
        return np.array([-np.inf, np.inf])
    # Between two neighbouring floats, the midpoint must not round down to the lower center.
    midpoints = np.maximum(centers[:-1] / 2 + centers[1:] / 2, np.nextafter(centers[:-1], np.inf))
    return np.array([least, *midpoints, greatest])


def _sample_weights(given: Any, samples: int) -> Array:
    weights = checks.weights("sample_weight", np.full(samples, given) if np.isscalar(given) else np.asarray(given))
    if len(weights) != samples:
        raise ValueError(f"sample_weight must have one entry for each of the {samples} samples, not {len(weights)}")
    if not weights.any():
        raise ValueError("sample_weight is all zero: give some sample a positive weight")
    return weights.astype(float)
