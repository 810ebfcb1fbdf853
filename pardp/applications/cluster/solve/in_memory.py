"""One clustering of values in memory, from its route to its result."""

from pardp.applications.cluster import routes
from pardp.applications.cluster.inputs.options import Job
from pardp.applications.cluster.inputs.sample import Sample
from pardp.applications.cluster.result import ClusterResult, build
from pardp.applications.cluster.solve import ordered
from pardp.applications.cluster.solve.by_pruning.binned import BinnedValues
from pardp.applications.cluster.solve.by_pruning.unsorted import k_means
from pardp.core.rounds import Run


def cluster(run: Run, sample: Sample, job: Job) -> ClusterResult:
    n = len(sample.framed)
    if job.min_size > 1 and (needed := job.min_size * (job.k or 1)) > n:
        raise ValueError(f"no feasible solution: min_size={job.min_size} needs {needed} values here, but there are {n}")
    route = routes.choose(run.method, n, job, sample.weights is not None)
    least, greatest = sample.frame.inward(sample.ends).tolist()
    framed = None
    if routes.Route.HISTOGRAM in route and least < greatest:
        framed = k_means(run, BinnedValues(run, sample.framed, least, greatest), job, sample.frame)
    return build.for_sample(run, framed or ordered.cluster(run, route, sample, job), sample, job)
