"""The models. Each object holds one column of a batch of series, and gives the costs and the fits of segments.

A model has two forms of its cost. The *quick* one reads prefix sums, and may leave out a term that has the same total
on every path. The *local* one takes more time and memory, and stays accurate where the quick one would cancel.
`partition.py` chooses between them. The costs that the user sees come from `fit`, which works on the values themselves.

`mean.py` says what each method of a model must do, and the other models change parts of that one.
"""

from pardp.applications.change_points.models.likelihoods import CountsModel, VarianceModel
from pardp.applications.change_points.models.mean import MeanModel
from pardp.applications.change_points.models.median import MedianModel, RankModel
from pardp.applications.change_points.models.trend import TrendModel

MODELS: dict[str, type[MeanModel]] = {
    "mean": MeanModel,
    "median": MedianModel,
    "trend": TrendModel,
    "variance": VarianceModel,
    "counts": CountsModel,
    "rank": RankModel,
}
