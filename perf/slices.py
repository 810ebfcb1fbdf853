"""A codebook for each row of a language model's layer, beside loops over compiled tools.

The layer is from `distilbert/distilgpt2` (Apache 2.0), which is downloaded from Hugging Face on first use.
"""

from functools import cache, partial

import ckmeans
import ckwrap
import numpy as np
from harness import TINY, main, peak_memory, race, sized, some
from huggingface_hub import hf_hub_download
from safetensors import safe_open

import pardp

K = 16
LENGTHS = (128, 768, 3072)
SHAPES = {"mlp.c_fc.weight": (768, 3072), "ln_2.weight": (768,), "mlp.c_proj.weight": (3072, 768)}
TARGETS = {128: 8, 768: 4, 3072: 4}


@cache
def tensor(name):
    if TINY:  # random weights, so that nothing is downloaded
        return np.random.default_rng(1).normal(size=SHAPES[name]).astype(np.float32)
    with safe_open(hf_hub_download("distilbert/distilgpt2", "model.safetensors"), "np") as model:
        return model.get_tensor(f"transformer.h.2.{name}")


def layer(length):
    """The 768 x 3,072 weights of one layer, in rows of `length`, and how much each of them matters.

    That is the scale of its input times the norm of what reads its output, squared.
    """
    values = tensor("mlp.c_fc.weight")
    importance = np.outer(tensor("ln_2.weight") ** 2, (tensor("mlp.c_proj.weight") ** 2).sum(axis=1))
    return [
        np.ascontiguousarray(each if length == 3072 else each.T).reshape(-1, length)[: sized(10**6, 8)]
        for each in (values, importance)
    ]


def costs(answer, values, weights):
    """Each row's squared error, measured from the classes alone."""
    if isinstance(answer, pardp.AxisClusterResult):
        labels = answer.labels
    elif weights is not None:
        labels = np.array([each.labels for each in answer])
    else:
        labels = np.array(
            [np.searchsorted([max(c) for c in each], row) for each, row in zip(answer, values, strict=True)]
        )
    classes, x = (labels + K * np.arange(len(values))[:, None]).ravel(), values.ravel()
    mass = np.ones(len(x)) if weights is None else weights.ravel()
    means = np.bincount(classes, mass * x) / np.bincount(classes, mass)
    return (mass * (x - means[classes]) ** 2).reshape(values.shape).sum(axis=1)


def loop(values, weights):
    if weights is None:
        return [ckmeans.ckmeans(row, K) for row in values]
    return [ckwrap.ckmeans(row, K, weights=mass) for row, mass in zip(values, weights, strict=True)]


def against(report, length, weighted, at_least, rows=None):
    values, weights = (each[:rows] for each in layer(length))
    ours = partial(pardp.cluster, values, K, axis=1, weights=weights if weighted else None)
    doubles = values.astype(float), weights.astype(float) if weighted else None  # as the peers need them
    least = costs(ours(), *doubles)

    def check(name, answer):
        # A peer rounds more, and may cost a little more. It must never cost less.
        found = costs(answer, *doubles)
        assert (least * (1 - 1e-9) <= found).all() and found.sum() <= least.sum() * (1 + 1e-6), name

    peer = "ckwrap" if weighted else "ckmeans"
    times = race({"pardp": ours, "one core": partial(ours, workers=1), peer: partial(loop, *doubles)}, check)
    label = f"rows of {length:,}{', weighted' if weighted else ''}: {peer} / pardp"
    report.add(label, times[peer] / times["pardp"], at_least=at_least, seconds=times)


def speed(report):
    for length in some(LENGTHS):
        against(report, length, True, TARGETS[length])
        against(report, length, False, 1.25)


def memory(report):
    for length in some(LENGTHS):
        for weights in ("weights", "None"):
            setup = f"from slices import layer; values, weights = layer({length})"
            job = f"assert pardp.cluster(values, {K}, axis=1, weights={weights}).sizes.all()"
            label = f"rows of {length:,}{'' if weights == 'None' else ', weighted'}: memory added / input as float64"
            report.add(label, peak_memory(setup, job) / (8 * layer(length)[0].size), at_most=4)


if __name__ == "__main__":
    main(__doc__, speed, memory)
