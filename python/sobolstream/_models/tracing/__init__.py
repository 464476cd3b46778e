"""Recording a NumPy function as a graph of operations, which the core then runs.

From the top: `model` (the decorator, and the check), `intercepting` (NumPy's functions that no
array can override), `array` (the symbolic array), `functions`, `reductions`, `shapes` and
`elementwise` (what NumPy's functions do to one), `columns` (its content) and `graph`.
"""
