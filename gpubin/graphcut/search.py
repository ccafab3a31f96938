"""Augmenting paths on trees that are kept and repaired, after Boykov and Kolmogorov, "An experimental comparison
of min-cut/max-flow algorithms for energy minimization in vision" (2004).

Only the source's trees are grown. Ink is a small part of a page, so most paper is never visited; and when no
tree can grow, the trees are the cut. A subtree that loses its parent is not torn down and grown again: a path
within it is turned round, so that it hangs from the nearest root.
Flows are stored, not residuals, so raising the cost touches no link.
"""

from typing import NamedTuple

import numpy as np
from numpy import int16, int32, uint8, uint64

from gpubin.backends.interface import LINK_DOWN, LINK_RIGHT
from gpubin.jit import inline, kernel

MAX_COST = 16000
# Sides are right, down, left, up; side ^ 2 is the opposite. A parent is 1 + its side, or one of these.
FREE = 0
_ROOT = 5
_ORPHAN = 6
_QUEUED = 16
_SOUND = 32
_HEAD, _LENGTH = range(2)


class Graph(NamedTuple):
    excess: np.ndarray  # Source capacity left if positive, sink capacity left if negative.
    flow: np.ndarray  # To the right and downward, two values a pixel.
    sides: np.ndarray  # A bit per linked side, and _QUEUED.
    parent: np.ndarray
    onward: np.ndarray  # During a repair, the way back to the orphan, coded like a parent.
    seen: np.ndarray
    active: np.ndarray  # A ring buffer.
    orphans: np.ndarray
    counters: np.ndarray

    @classmethod
    def empty(cls, size: int) -> "Graph":
        return cls(
            np.empty(size, int16),
            np.empty(2 * size, int16),
            np.empty(size, uint8),
            np.empty(size, uint8),
            np.zeros(size, uint8),
            np.empty(size, int32),
            np.empty(size, int32),
            np.empty(size, int32),
            np.zeros(2, np.int64),
        )


@kernel
def preflow(graph: Graph, gain: np.ndarray, links: np.ndarray, potential: np.ndarray, cost: int) -> None:
    """Any flow within the links' capacity is a valid start: what it leaves over at a pixel is its excess."""
    height, width = gain.shape
    excess, flow, sides, parent = graph.excess, graph.flow, graph.sides, graph.parent
    from_above, linked_above = np.zeros(width, int16), np.zeros(width, uint8)
    for y in range(height):
        from_left = linked_left = 0
        for x in range(width):
            node = uint64(y * width + x)
            right, down = (
                (links[y, x] & LINK_RIGHT > 0) & (x + 1 < width),
                (links[y, x] & LINK_DOWN > 0) & (y + 1 < height),
            )
            here = np.int64(potential[y, x])
            across = min(max(2 * (potential[y, min(x + 1, width - 1)] - here), -cost), cost) * right
            along = min(max(2 * (potential[min(y + 1, height - 1), x] - here), -cost), cost) * down
            left_over = gain[y, x] - across - along + from_left + from_above[x]
            flow[node + node], flow[node + node + uint64(1)], excess[node] = across, along, left_over
            sides[node] = right | down << 1 | linked_left << 2 | linked_above[x] << 3
            parent[node] = _ROOT if left_over > 0 else FREE
            from_left, linked_left, from_above[x], linked_above[x] = across, int(right), along, down


@inline
def _neighbour(node: int, side: int, width: int) -> int:
    step = width if side & 1 else 1
    return uint64(np.int64(node) + (-step if side & 2 else step))  # type: ignore[return-value]


@inline
def _link(node: int, other: int, side: int) -> int:
    """Give the place where the flow between two neighbours is stored."""
    return uint64(2 * np.int64(other if side & 2 else node) + (side & 1))  # type: ignore[return-value]


@inline
def _sign(side: int) -> int:
    return 1 - (side & 2)


@kernel
def activate(graph: Graph, width: int) -> None:
    """Queue every tree node that is linked to a free one. Only there can a higher cost change anything."""
    sides, parent, active, length = graph.sides, graph.parent, graph.active, 0
    size = len(parent)
    opening = np.empty(width, uint8)
    for row in range(0, size, width):
        own, linked = parent[row : row + width], sides[row : row + width]
        above, below = parent[max(row - width, 0) :], parent[min(row + width, size - width) :]
        for x in range(width):
            opening[x] = uint8(below[x] == FREE) << 1 | uint8(above[x] == FREE) << 3
        for x in range(width - 1):
            opening[x] |= uint8(own[x + 1] == FREE)
        for x in range(width - 1):
            opening[x + 1] |= uint8(own[x] == FREE) << 2
        for x in range(width):
            opening[x] = opening[x] & linked[x] if own[x] != FREE else 0
        for x in range(width):
            if opening[x]:
                linked[x] |= _QUEUED
                active[length] = row + x
                length += 1
    graph.counters[_HEAD], graph.counters[_LENGTH] = 0, length


@kernel
def augment_some(graph: Graph, width: int, cost: int, budget: int) -> bool:
    """Grow, augment and repair until the flow is maximal (True) or the budget is spent.

    One function, because Numba would count references to every array at each call between its parts.
    """
    excess, flow, sides, parent, onward, seen, active, orphans, counters = graph
    head, length, size = counters[_HEAD], counters[_LENGTH], len(parent)
    while length and budget > 0:
        budget -= 1
        node, sink, sink_side = uint64(active[head]), uint64(0), -1
        if parent[node] != FREE:
            for side in range(4):
                if not sides[node] >> side & 1:
                    continue
                other = _neighbour(node, side, width)
                if _sign(side) * flow[_link(node, other, side)] >= cost:
                    continue
                if parent[other] != FREE:
                    continue
                if excess[other] < 0:
                    sink, sink_side = other, side
                    break
                parent[other] = 1 + (side ^ 2)
                if not sides[other] & _QUEUED:
                    sides[other] |= _QUEUED
                    active[head + length - (size if head + length >= size else 0)] = other
                    length += 1
        if sink_side < 0:
            sides[node] &= 15
            head, length = (head + 1 if head + 1 < size else 0), length - 1
            continue

        # Augment from the root of `node` to `sink`. The node stays at the head of the queue.
        amount, at = min(-excess[sink], cost - _sign(sink_side) * flow[_link(node, sink, sink_side)]), node
        while parent[at] != _ROOT:
            side = parent[at] - 1
            above = _neighbour(at, side, width)
            amount, at = min(amount, cost + _sign(side) * flow[_link(at, above, side)]), above
            budget -= 1
        amount, orphaned = min(amount, excess[at]), 0
        excess[sink] += amount
        flow[_link(node, sink, sink_side)] += _sign(sink_side) * amount
        at = node
        while parent[at] != _ROOT:
            side = parent[at] - 1
            above = _neighbour(at, side, width)
            flow[_link(at, above, side)] -= _sign(side) * amount
            if _sign(side) * flow[_link(at, above, side)] == -cost:
                parent[at], orphans[orphaned] = _ORPHAN, at
                orphaned += 1
            at = above
        excess[at] -= amount
        if excess[at] == 0:
            parent[at], orphans[orphaned] = _ORPHAN, at
            orphaned += 1

        # Search backward from each orphan for a way to a root, and hang it from there with its subtree intact.
        while orphaned:
            orphaned -= 1
            orphan = uint64(orphans[orphaned])
            if parent[orphan] != _ORPHAN:
                continue
            seen[0], onward[orphan], taken, count, walked, found = orphan, _ROOT, 0, 1, 0, False
            while taken < count and not found:
                at = uint64(seen[taken])
                taken += 1
                found = parent[at] == _ROOT
                if not found and walked < taken:
                    # A node whose own line of parents is sound will do. Trying that costs no more than the search.
                    above = at
                    while parent[above] < _ROOT:
                        above, walked = _neighbour(above, parent[above] - 1, width), walked + 1
                    found = parent[above] == _ROOT
                for side in range(4):
                    if sides[at] >> side & 1:
                        other = _neighbour(at, side, width)
                        if (
                            parent[other] != FREE
                            and not onward[other]
                            and _sign(side) * flow[_link(at, other, side)] > -cost
                        ):
                            seen[count], onward[other] = other, 1 + (side ^ 2)
                            count += 1
            budget -= count
            if found:
                # The line of parents may cross the way to the orphan; joining at the last crossing avoids a loop.
                above = at
                while parent[above] != _ROOT:
                    sides[above] |= _SOUND
                    above = _neighbour(above, parent[above] - 1, width)
                above = at
                while onward[above] != _ROOT:
                    side = onward[above] - 1
                    above = _neighbour(above, side, width)
                    if not sides[above] & _SOUND:
                        parent[above] = 1 + (side ^ 2)
                while parent[at] != _ROOT:
                    sides[at] &= 0xFF ^ _SOUND
                    at = _neighbour(at, parent[at] - 1, width)
            for index in range(count):
                at = uint64(seen[index])
                onward[at] = 0
                if not found:
                    parent[at] = FREE
            for index in range(0 if found else count):
                at = uint64(seen[index])
                for side in range(4):
                    if sides[at] >> side & 1:
                        other = _neighbour(at, side, width)
                        if parent[other] == 1 + (side ^ 2):
                            parent[other], orphans[orphaned] = _ORPHAN, other
                            orphaned += 1
    counters[_HEAD], counters[_LENGTH] = head, length
    return length == 0
