"""Turn a path over the rows that are present into a result in the user's positions, times and units."""

import numpy as np

from pardp._errors import warn
from pardp._types import Array, arange
from pardp.applications.change_points.models import Fit, MeanModel, RankModel
from pardp.applications.change_points.partition import Segmentation
from pardp.applications.change_points.result import ChangePointResult
from pardp.applications.change_points.series import Series, Times
from pardp.core.rounds import Run


def build_result(
    run: Run, series: Series, times: Times, models: list[MeanModel], solution: Segmentation
) -> ChangePointResult:
    path, cost = solution.path, solution.cost
    fits = [model.fit(path) for model in models]
    if solution.penalty and solution.penalty < max(solution.weights * [fit.rounding for fit in fits]):
        warn("the lines are so steep, or so far from 0, that rounding may add changes: raise the penalty")
    costs = cost(path[:-1], path[1:])
    gains = np.maximum(cost(path[:-2], path[2:]) - costs[:-1] - costs[1:], 0)

    # The first row of each segment that is present. Missing rows go to the segment before them, if there is one.
    firsts = path[:-1] if series.positions is None else series.positions.take(path[:-1])
    cuts = np.concatenate(([0], firsts[1:], [series.length]))
    lengths = np.diff(cuts)
    parameters = _parameters(series, models, fits, path)
    fitted = parameters[models[0].level_name].repeat(lengths, axis=0)
    if "slope" in parameters:
        elapsed = times.elapsed(series.length)
        since_first = elapsed - elapsed.take(firsts).repeat(lengths)
        fitted += (parameters["slope"].repeat(lengths, axis=0).T * since_first).T
    return ChangePointResult(
        changes=cuts[1:-1].copy(),
        times=times.at(cuts[1:-1]),
        segments=np.column_stack((cuts[:-1], cuts[1:])),
        labels=arange(len(lengths)).repeat(lengths),
        parameters=parameters,
        fitted=fitted,
        gains=gains,
        cost=float((solution.weights * [fit.cost for fit in fits]).sum()),
        penalty=solution.penalty,
        stats=run.stats(),
        _axis=None if times.numeric is None else times.numeric.copy(),
    )


def _parameters(series: Series, models: list[MeanModel], fits: list[Fit], path: Array) -> dict[str, Array]:
    """Each parameter with a row for each segment, and with a column for each column of the values, if they had any."""
    of_columns = []
    for model, fit, origin in zip(models, fits, series.origins, strict=True):
        own = {"median": model.medians(path)} if isinstance(model, RankModel) else dict(fit.parameters)
        own[model.level_name] = own[model.level_name] + float(origin)
        of_columns.append(own)
    if series.is_flat:
        return of_columns[0]
    return {name: np.column_stack([own[name] for own in of_columns]) for name in of_columns[0]}
