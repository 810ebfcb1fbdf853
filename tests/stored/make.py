"""Pickles one result of every kind, with what it should read back as: `python tests/stored/make.py FILE`.

Run it at a release whose results gain or change a field. Files of earlier releases are never made again.
"""

import dataclasses
import pickle
import sys

import numpy as np

import pardp

PROBES = [-5, 3, 12, 50, 2**60]
DAYS = np.array(["2024-03-01", "2024-03-02", "2024-03-20", "2024-03-30"], "datetime64[D]")
RASTER = np.ma.masked_equal([[1, 2, -9999], [10, 11, 12], [30, 31, -9999]], -9999)
FEATURES = [[1, 5.5], [2, 5], [9, 7], [11, 30]]


def squares(j, i):
    return (i - j) ** 2 + 15


def gap(start, stop):
    return 3 + np.minimum(stop - start, 2)


def results():
    from pardp.sklearn import OptimalDiscretizer

    return {
        "glws": pardp.glws(12, squares, method="cordon"),
        "k_glws": pardp.k_glws(10, 3, squares, all_costs=True),
        "tree_glws": pardp.tree_glws([-1, 0, 1, 1], squares, lengths=[0, 1, 1, 9]),
        "lis": pardp.lis([4, 4, 7, 1, 2, 2, 3]),
        "lcs": pardp.lcs("XYa1b2c3d", "a4b5c6dXY"),
        "lcs_of_matches": pardp.lcs_of_matches([2, 0, 1, 1], [3, 1, 0, 2]),
        "gap_distance": pardp.gap_distance("abcdefg", "abg", gap, gap),
        "oat": pardp.oat([5, 3, 3, 5]),
        "obst": pardp.obst([1, 1, 9]),
        "knuth_yao": pardp.knuth_yao(5, squares),
        "solve_dag": pardp.solve_dag([0, np.inf, np.inf], [0, 0, 1], [1, 2, 2], [1, 5, 2]),
        "align": pardp.align("GATTTTTTACA", "gataca", gap=lambda length: 2 + length / 4),
        "cluster": pardp.cluster([21, 5, 40, 5, 42, 20], 3),
        "cluster, omitting": pardp.cluster([1, 2, np.nan, 10, 11], 2, nan_policy="omit"),
        "cluster, medians": pardp.cluster([1, 2, 3, 10, 11, 12, 13, 30], 2, center="median"),
        "cluster, large integers": pardp.cluster(2**60 + np.array([-9, -8, 1, 2]), 2),
        "cluster, tiny floats": pardp.cluster(np.array([1, 2, 8, 9]) * 1e-300, 2),
        "cluster, a range": pardp.cluster([1, 2, 3, 20, 21, 22], range(1, 4)),
        "cluster, slices": pardp.cluster([[1, 2, 9], [7, 0, 8]], 2, axis=1),
        "cluster, slices of dates": pardp.cluster(np.stack([DAYS, DAYS + np.timedelta64(40, "D")], 1), 2, axis=0),
        "cluster, dates": pardp.cluster(DAYS, 2),
        "cluster, a raster": pardp.cluster(RASTER, 3, nan_policy="omit"),
        "align, lists": pardp.align(["to", "be", "or", "not", 2], ["to", "not", 2], gap=lambda length: 1 + length),
        "discretizer": OptimalDiscretizer([2, 3], encode="onehot-dense").fit(FEATURES),
        "discretizer, ordinal": OptimalDiscretizer(2, encode="ordinal", center="median").fit(FEATURES),
        "compare": pardp.compare(pardp.lis, [3, 1, 2]),
        "change_points": pardp.change_points([1, 2, 1, np.nan, 8, 9, 8, 9], 1, nan_policy="omit"),
        "change_points, dated columns": pardp.change_points(FEATURES, n_changes=1, times=DAYS),
        "change_points, an outlier": pardp.change_points([0] * 5 + [-20] + [0] * 14 + [1] * 20, model="median"),
        "change_points, a range": pardp.change_points([1, 2, 1, 2, 8, 9, 8, 9], range(3), weights=[1, 2] * 4),
        "change_points, no values": pardp.change_points_many([[]], nan_policy="omit")[0],
        "trace": pardp.trace(pardp.glws, 12, squares),
    }


def plain(value):
    """In built-in types alone, so that it reads back without pardp."""
    if dataclasses.is_dataclass(value):
        return {
            each.name: plain(getattr(value, each.name)) for each in dataclasses.fields(value) if each.name[0] != "_"
        }
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        return [plain(each) for each in value]
    return (value.dtype.name, value.tolist()) if isinstance(value, np.ndarray) else value


def reading(result):
    """Every public field of a result, and an answer from each of its methods."""
    if hasattr(result, "transform"):
        return discretizer_reading(result)
    read = plain(result) | {"class": type(result).__name__}
    probes = (
        DAYS + np.timedelta64(9, "D")
        if isinstance(result, pardp.ClusterResult) and result.breaks.dtype.kind == "M"
        else PROBES
    )
    for name, arguments in {"opcodes": (), "codes": (), "path": (2,), "predict": (probes,)}.items():
        if callable(method := getattr(result, name, None)):
            read[f"{name}()"] = plain(method(*arguments))
    if isinstance(result, pardp.ClusterResult):
        read["predict(by breaks)"] = plain(result.predict(probes, by="breaks"))
    return read | ({"str()": str(result)} if isinstance(result, pardp.AlignResult) else {})


def discretizer_reading(bins):
    encoded = bins.transform(np.transpose([PROBES, PROBES]))
    read = {
        "class": type(bins).__name__,
        "bin_edges_": bins.bin_edges_,
        "n_bins_": bins.n_bins_,
        "get_params()": bins.get_params(),
        "get_feature_names_out()": bins.get_feature_names_out(),
        "transform()": encoded,
        "inverse_transform()": bins.inverse_transform(encoded),
    }
    return plain(read)


if __name__ == "__main__":
    with open(sys.argv[1], "xb") as file:
        pickle.dump({name: (pickle.dumps(each), reading(each)) for name, each in results().items()}, file)
