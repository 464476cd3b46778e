"""Recording a NumPy function as a graph of operations, which the core then runs.

`model` has `trace`. `graph_model` makes the model that an analysis runs, in three steps:

1. `recording` calls the function with a symbolic `array`. `intercepting`, `functions`,
   `reductions`, `guards`, `lookups`, `shapes` and `elementwise` say what NumPy does to one. Its
   `columns` are values that a `recorder` adds to a `graph` of `operations`.
2. `comparing` holds the graph to the `real_function`, on the rows of `probes`.
3. `machine_code` compiles the graph, if the analysis is long.
"""
