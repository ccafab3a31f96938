"""Carry out a review's picks."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from gpubin.batch.folder import Folder
from gpubin.batch.record import Leaf
from gpubin.rating.flags import worth_a_look
from gpubin.review.picks import Pick


def accept(folder: Folder, picks: Iterable[Pick]) -> int:
    """Note which pages are right, once they have their picks' settings. They then stay, like any picked page.

    Gives how many fewer deserve a look.
    """
    by_name, fewer = defaultdict(list), 0
    for pick in picks:
        if pick.right is not None:
            by_name[pick.entry.name].append(pick)
    for name, own in by_name.items():
        with folder.alone():
            folder.record.refresh()
            if entry := folder.record.current(name):
                leaves = list(entry.leaves)
                for pick in (pick for pick in own if pick.index < len(leaves)):
                    leaves[pick.index] = _accepted(leaves[pick.index], pick)
                if leaves != entry.leaves:
                    folder.record.append(replace(entry, leaves=leaves))
                    fewer += _doubtful(entry.leaves) - _doubtful(leaves)
    return fewer


def _accepted(leaf: Leaf, pick: Pick) -> Leaf:
    picked = pick.entry.leaves[pick.index]
    if (leaf.source.sha256, leaf.page, leaf.recipe.of_half(pick.half)) != (
        picked.source.sha256,
        picked.page,
        pick.recipe,
    ):
        return leaf
    results = tuple(
        facts | {"accepted": pick.right} if facts.get("half", 0) == pick.half else facts for facts in leaf.results
    )
    stays = {"instead_of": leaf.instead_of or leaf.recipe, "picked": True} if pick.right else {}
    return replace(leaf, results=results, **stays)  # type: ignore[arg-type]


def _doubtful(leaves: list[Leaf]) -> int:
    return sum(worth_a_look(facts) for leaf in leaves for facts in leaf.results)
