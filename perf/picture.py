"""Draws the manual's picture of the best classes of some values, and of how to choose their number."""

import numpy as np
from harness import OUT, TINY, command_line
from matplotlib.figure import Figure

import pardp

if __name__ == "__main__":
    parser = command_line(__doc__)
    parser.add_argument("values", nargs="?", help="a text file with one number on each line (default: random values)")
    parser.add_argument("--label", default="value", help="the label of the axis")
    options = parser.parse_args()
    values = np.loadtxt(options.values) if options.values else np.random.default_rng(0).lognormal(size=1000)
    figure = Figure(figsize=(10, 3.2), layout="constrained")
    classes, elbow = figure.subplots(1, 2, width_ratios=(2.2, 1))
    pardp.cluster(values, 5).plot(values, classes).set(xlabel=options.label, yscale="log", title="The best 5 classes")
    counts = range(2, 11)
    elbow.plot(counts, [pardp.cluster(values, k).explained for k in counts], "o-")
    elbow.set(xlabel="k", ylabel="explained", title="Choosing k")
    OUT.mkdir(exist_ok=True)
    figure.savefig(OUT / f"classes{'_tiny' * TINY}.png", dpi=90)
