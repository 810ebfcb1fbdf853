"""Whatever is pinned here has been released, and must keep working."""

import dataclasses
import inspect
import json
import pickle
import subprocess
import sys

import numpy as np
import pytest

import pardp
from pardp.__main__ import main
from pardp._workloads import WORKLOADS

COMMON = "method='auto', workers=None, progress=False"
CHANGE_POINT_OPTIONS = (
    "n_changes=None, *, model='mean', penalty=None, min_length=None, times=None, weights=None, nan_policy='raise',"
    f" {COMMON}"
)
ALIGN_OPTIONS = (
    "gap=None, gap_open=None, gap_extend=None, match=1, mismatch=-1, matrix=None, mode='global', ignore_case=True,"
    f" {COMMON}"
)
FUNCTIONS = {
    "glws": "n, cost, *, shape='convex', initial=0, transform=None, min_length=1, max_length=None,"
    f" check=True, {COMMON}",
    "k_glws": f"n, k, cost, *, shape='convex', min_length=1, max_length=None, all_costs=False, check=True, {COMMON}",
    "tree_glws": f"parents, cost, *, lengths=None, shape='convex', initial=0, transform=None, check=True, {COMMON}",
    "lis": f"values, *, strict=True, {COMMON}",
    "lcs": f"a, b, *, key=None, {COMMON}",
    "lcs_of_matches": f"i, j, *, {COMMON}",
    "gap_distance": f"a, b, delete, insert, *, shape='concave', substitute=None, check=True, {COMMON}",
    "oat": f"weights, *, {COMMON}",
    "obst": f"key_weights, gap_weights=None, *, {COMMON}",
    "knuth_yao": f"n, cost, *, check=True, {COMMON}",
    "solve_dag": f"initial, sources, targets, weights=None, *, relax=None, objective='min', {COMMON}",
    "cluster": "values, k=None, *, penalty=None, center='mean', weights=None, min_size=1,"
    f" nan_policy='raise', axis=None, {COMMON}",
    "change_points": f"values, {CHANGE_POINT_OPTIONS}",
    "change_points_many": f"series, {CHANGE_POINT_OPTIONS}",
    "align": f"a, b, *, {ALIGN_OPTIONS}",
    "align_scores": f"a, b, *, all_pairs=False, {ALIGN_OPTIONS}",
    "unified_diff": r"a, b, fromfile='', tofile='', fromfiledate='', tofiledate='', n=3, lineterm='\n',"
    " *, color=False, key=None",
    "wrap": "text, width=70, *, measure=<built-in function len>, initial_indent='', subsequent_indent='',"
    " break_long_words=False, break_on_hyphens=False",
    "compare": "solver, *args, **kwargs",
    "trace": "solver, *args, **kwargs",
    "shutdown": "",
}
CLASSES = {
    "Stats": "method rounds steps work frontiers workers seconds",
    "Comparison": "stats plot(self,ax=None)",
    "Trace": "result frontiers sentinels plot(self,ax=None,*,rounds=None)",
    "GLWSResult": "cost values decisions path stats",
    "KGLWSResult": "cost path costs stats",
    "TreeGLWSResult": "values decisions stats path(self,v)",
    "LISResult": "length indices ranks stats",
    "LCSResult": "length a_indices b_indices stats ratio opcodes(self)",
    "MatchesResult": "length a_indices b_indices stats",
    "GapResult": "cost stats opcodes(self)",
    "OATResult": "cost depths stats codes(self)",
    "OBSTResult": "cost root left right depths stats",
    "KnuthYaoResult": "cost splits stats",
    "DAGResult": "values decisions stats path(self,state)",
    "ClusterResult": "labels centers sizes breaks cost explained stats bic intervals(self,format='{:g}')"
    " plot(self,values,ax=None) predict(self,values,*,by='center')",
    "AxisClusterResult": "labels centers sizes breaks cost explained stats",
    "ChangePointResult": "changes times segments labels parameters fitted gains cost penalty stats outliers costs"
    " plot(self,values,ax=None) to_pandas(self)",
    "AlignResult": "score aligned cigar a_range b_range stats opcodes(self)",
}
TEAM = (
    "__init__(self,workers=None,progress=False) array(self,data) cordon(self,rounds) count(self,work,steps=0)"
    " empty(self,shape,dtype) first_true(self,predicate,low,high) for_each(self,task,n,*,grain=None)"
    " full(self,shape,value,dtype=None) map(self,task,items) nonzero(self,mask) reduce(self,ufunc,values)"
    " row_minima(self,entry,rows,columns,*,check=True)"
    " scan(self,ufunc,values) searchsorted(self,sorted_values,values,side='left')"
    " stats(self)"
)
ERRORS = {
    "NotMongeError": ValueError,
    "TooLargeError": MemoryError,
    "WorkerError": RuntimeError,
    "PardpWarning": UserWarning,
}


def signature(function):
    parameters = [each.replace(annotation=each.empty) for each in inspect.signature(function).parameters.values()]
    return str(inspect.Signature(parameters))


def test_names_and_signatures():
    assert sorted(pardp.__all__) == dir(pardp) == sorted([*FUNCTIONS, *CLASSES, *ERRORS, "Team"])
    for name, expected in FUNCTIONS.items():
        assert signature(getattr(pardp, name)) == f"({expected})"
    for name, expected in CLASSES.items():
        kind = getattr(pardp, name)
        members = [field.name for field in dataclasses.fields(kind)]
        members += [
            name + signature(each).replace(" ", "") for name, each in inspect.getmembers(kind, inspect.isfunction)
        ]
        assert [member for member in members if member[0] != "_"] == expected.split()
    methods = [
        each for each in inspect.getmembers(pardp.Team, inspect.isfunction) if each[0][0] != "_" or "init" in each[0]
    ]
    assert [name + signature(each).replace(" ", "") for name, each in methods] == TEAM.split()
    assert all(issubclass(getattr(pardp, name), base) for name, base in ERRORS.items())


@pytest.mark.parametrize(
    ("name", "properties"),
    [
        ("ClusterResult", "quantized"),
        ("AxisClusterResult", "quantized"),
        ("AlignResult", "coordinates gaps identity matches mismatches"),
    ],
)
def test_properties_of_the_applications_results(name, properties):
    assert set(properties.split()) <= set(dir(getattr(pardp, name)))


@pytest.mark.parametrize("problem", WORKLOADS)
@pytest.mark.parametrize("method", ["sequential", "cordon", "auto"])
def test_what_every_solver_promises(problem, method, tiny, capsys):
    call = WORKLOADS[problem].make(12 if problem == "align" else 24, 3)
    inputs = pickle.dumps([each for each in (*call.args, *call.keywords.values()) if not callable(each)])
    result = call(method=method, workers=2, progress=True)
    assert inputs == pickle.dumps([each for each in (*call.args, *call.keywords.values()) if not callable(each)])
    assert "100%" in capsys.readouterr().err and len(repr(result)) < 200
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
    assert all(each.flags.owndata for each in vars(result).values() if isinstance(each, np.ndarray))
    stats = result.stats
    assert stats.work > 0 and stats.steps > 0 and (stats.method == method) == (method != "auto")
    assert len(stats.frontiers) == (stats.rounds if stats.method == "cordon" else 0)
    assert call(method=method, workers=1).stats.rounds == stats.rounds


@pytest.mark.parametrize("method", ["sequential", "cordon", "auto"])
def test_empty_input_gives_the_empty_answer(method):
    def cost(j, i):
        raise AssertionError("there is no pair to price")

    assert pardp.glws(0, cost, method=method).path.tolist() == [0]
    assert pardp.tree_glws([], cost, method=method).values.tolist() == []
    assert pardp.lcs_of_matches([], [], method=method).length == pardp.lis([], method=method).length == 0
    assert pardp.gap_distance("", "", cost, cost, method=method).opcodes() == []
    assert pardp.obst([], method=method).root == -1


def test_compare_raises_when_the_optima_differ():
    matrix = np.random.default_rng(0).integers(0, 100, (41, 41))
    with pytest.raises(RuntimeError, match="the methods differ at state"):
        pardp.compare(pardp.glws, 40, lambda j, i: matrix[j, i], check=False)
    assert str(pardp.compare(pardp.lis, iter([1, 2]))).splitlines()[2].split()[:3] == [
        "cordon",
        "cordon",
        "2",
    ]


@pytest.mark.parametrize("size", [1, 2, 30])
def test_the_command_prints_json(size, capsys):
    main(["--size", str(size), "--depth", "3", "--workers", "1", "--json"])
    records = json.loads(capsys.readouterr().out)
    assert [record["problem"] for record in records[::3]] == list(WORKLOADS)
    keys = ["problem", "method", "rounds", "work", "seconds", "steps", "workers", "size", "depth"]
    assert all([*record] == keys for record in records)


def test_the_command_names_a_mistake():
    done = subprocess.run([sys.executable, "-m", "pardp", "lsi"], capture_output=True, text=True)
    assert done.returncode == 2 and "no problem is named 'lsi'" in done.stderr


def test_a_small_call_imports_nothing_heavy():
    script = "import sys, pardp; pardp.cluster([1, 2, 9], 2); print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "numpy" in loaded and not loaded & {
        "dask",
        "matplotlib",
        "sklearn",
        "pandas",
        "tqdm",
        "psutil",
        "cloudpickle",
        "sortedcontainers",
        "multiprocessing",
    }
