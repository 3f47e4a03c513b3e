"""The minimum cut of a graph, by Dinic's maximum flow.

scipy.sparse.csgraph has one too, but importing it takes about as long as segmenting a head.
"""

import numpy as np

from cvel_app.core.arrays import Indices, Mask
from cvel_app.core.jit import kernel
from cvel_app.core.subkernels import subkernel

SOURCE, SINK = 0, 1


def minimum_cut(count: int, edges: Indices, capacities: Indices) -> Mask:
    """Which of `count` nodes lie on the side of node SOURCE, when it is parted from node SINK at the least cost.

    `edges` is (n, 2) and undirected; `capacities` is (n,). Of equal cuts, this is the one with the fewest nodes, so the
    answer does not depend on how the nodes are numbered.
    """
    return _cut(count, edges.astype(np.int64).ravel(), capacities.astype(np.int64))


@kernel
def _cut(count: int, tails: Indices, capacities: Indices) -> Mask:
    """Arcs 2i and 2i + 1 are the two directions of edge i."""
    starts, arcs, residual = np.zeros(count + 1, np.int64), np.empty_like(tails), np.empty_like(tails)
    for tail in tails:
        starts[tail] += 1
    for node in range(count):
        starts[node + 1] += starts[node]
    for arc in range(len(tails) - 1, -1, -1):  # a counting sort by tail
        starts[tails[arc]] -= 1
        arcs[starts[tails[arc]]], residual[arc] = arc, capacities[arc // 2]
    levels, nodes, reached = np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count, np.bool_)
    _find_levels(tails, arcs, starts, residual, nodes, levels)
    while levels[SINK] >= 0:
        _push_blocking_flow(tails, arcs, starts, residual, levels, starts.copy(), nodes)
        _find_levels(tails, arcs, starts, residual, nodes, levels)
    for node in range(count):
        reached[node] = levels[node] >= 0
    return reached


@subkernel
def _find_levels(
    tails: Indices, arcs: Indices, starts: Indices, residual: Indices, queue: Indices, levels: Indices
) -> None:
    """Breadth-first search: each node's number of unsaturated arcs from the source, or -1."""
    for node in range(len(levels)):
        levels[node] = -1
    levels[SOURCE], queue[0] = 0, SOURCE
    done, found = 0, 1
    while done < found:
        node = queue[done]
        done += 1
        for place in range(starts[node], starts[node + 1]):
            head = tails[arcs[place] ^ 1]
            if residual[arcs[place]] > 0 and levels[head] < 0:
                levels[head], queue[found] = levels[node] + 1, head
                found += 1


@subkernel
def _push_blocking_flow(
    tails: Indices, arcs: Indices, starts: Indices, residual: Indices, levels: Indices, untried: Indices, path: Indices
) -> None:
    """Depth-first search: saturate every path that rises by one level an arc."""
    depth = 0
    while untried[SOURCE] < starts[SOURCE + 1]:
        node = tails[path[depth - 1] ^ 1] if depth else SOURCE
        if node == SINK:
            flow = residual[path[0]]
            for step in range(depth):
                flow = min(flow, residual[path[step]])
            for step in range(depth):
                residual[path[step]] -= flow
                residual[path[step] ^ 1] += flow
            depth = 0
        elif untried[node] == starts[node + 1]:
            depth -= 1
            untried[tails[path[depth]]] += 1
        else:
            arc = arcs[untried[node]]
            if residual[arc] > 0 and levels[tails[arc ^ 1]] == levels[node] + 1:
                path[depth] = arc
                depth += 1
            else:
                untried[node] += 1
