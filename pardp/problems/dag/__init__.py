"""Dynamic programming on an explicit directed acyclic graph (DAG): the paper's Cordon framework itself.

The nodes are the *states*. An edge *offers* its target a value, which is the value of its source plus its weight. A
state's value is the best of its initial value and the offers of the edges into it. To *relax* an edge is to make its
offer. A state *waits* for the edges into it that have not been relaxed, and its value is final once it waits for none.

Files:
    api.py         the public function `solve_dag`
    result.py      what it returns
    inputs.py      checks the user's states and edges
    graph.py       the graph with its table of values
    relaxation.py  relaxes the edges out of many states at once
    sequential.py  relaxes the edges one by one, in topological order
    cordon.py      the paper's rounds
    auto.py        relaxes the edges in waves, without the paper's sentinels
"""
