"""Draws the manual's picture of classes: `python perf/picture.py VALUES.txt PICTURE.png "axis label"`."""

import sys

import matplotlib.pyplot as plt
import numpy as np

import pardp

if __name__ == "__main__":
    source, target, label = sys.argv[1:]
    values = np.loadtxt(source)
    result = pardp.cluster(values, 5)
    figure, (classes, elbow) = plt.subplots(1, 2, figsize=(10, 3.2), width_ratios=(2.2, 1), layout="constrained")
    result.plot(values, classes).set(xlabel=label, yscale="log", title="The best 5 classes")
    counts = range(2, 11)
    elbow.plot(counts, [pardp.cluster(values, k).explained for k in counts], "o-")
    elbow.set(xlabel="k", ylabel="explained", title="Choosing k")
    figure.savefig(target, dpi=90)
