"""The minimum cut of a graph, by Dinic's maximum flow.

scipy.sparse.csgraph has one too, but importing it takes about as long as segmenting a head.
"""

import numpy as np

from cvel_app.core.arrays import Indices, Mask
from cvel_app.core.jit import kernel

SOURCE, SINK = 0, 1


def minimum_cut(count: int, edges: Indices, capacities: Indices) -> Mask:
    """Which of `count` nodes lie on the side of node SOURCE, when it is parted from node SINK at the least cost.

    `edges` is (n, 2) and undirected; `capacities` is (n,). Of equal cuts, this is the one with the fewest nodes, so the
    answer does not depend on how the nodes are numbered.
    """
    tails = edges.ravel().astype(np.int64)  # arcs 2i and 2i + 1 are the two directions of edge i
    arcs = np.argsort(tails, kind="stable")
    starts = np.searchsorted(tails[arcs], np.arange(count + 1))
    residual, levels = np.repeat(capacities, 2).astype(np.int64), np.empty(count, np.int64)
    while True:
        _find_levels(tails, arcs, starts, residual, np.empty(count, np.int64), levels)
        if levels[SINK] < 0:
            return levels >= 0
        _push_blocking_flow(tails, arcs, starts, residual, levels, starts.copy(), np.empty(count, np.int64))


@kernel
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


@kernel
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
