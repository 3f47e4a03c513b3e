"""The minimum cut of an undirected graph."""

import numpy as np

from cvel_app.core.arrays import Indices, Mask

SOURCE, SINK = 0, 1

_MOST_FLOW = 2**30  # SciPy counts in 32 bits


def minimum_cut(count: int, edges: Indices, capacities: Indices, seeds: Indices) -> Mask:
    """Which of `count` nodes stay with the seeds, when those are parted from node SINK at the least cost.

    `edges` is (n, 2) and `capacities` is (n,). Node SOURCE has no edges, and stands for the seeds. Of equal cuts this
    is the one with the fewest nodes, so the answer does not depend on how the nodes are numbered.
    """
    kept, merged = np.zeros(count, bool), np.arange(count)
    kept[seeds], merged[seeds] = True, SOURCE
    edges = merged[edges]
    if not ((edges.min(axis=1) == SOURCE) & (edges.max(axis=1) > SINK) & (capacities > 0)).any():
        return kept  # no other node touches a seed, as on most lone slices
    from scipy.sparse import csgraph, csr_array

    between = edges[:, 0] != edges[:, 1]
    capacities = capacities[between] // (capacities.sum() // _MOST_FLOW + 1)
    graph = csr_array((capacities.astype(np.int32), tuple(edges[between].T)), (count, count))
    graph = graph + graph.T
    unsaturated = (graph - csgraph.maximum_flow(graph, SOURCE, SINK).flow) > 0
    kept[csgraph.breadth_first_order(unsaturated, SOURCE, return_predecessors=False)[1:]] = True
    return kept
