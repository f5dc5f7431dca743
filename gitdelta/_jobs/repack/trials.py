"""Encoding a batch: each object against its planned base and the runners-up, to keep the best."""

from dataclasses import dataclass

import deflate
import numpy as np

from _gitdelta import bases as native
from _gitdelta.delta import encode
from gitdelta._jobs.repack.base_choice import Plan
from gitdelta._jobs.repack.candidates import Objects
from gitdelta._jobs.repack.contents import Contents
from gitdelta._jobs.repack.effort import Effort, compression_level
from gitdelta._jobs.repack.entries import Entries, Stream
from gitdelta._jobs.repack.forest import Shape, shape_of
from gitdelta._jobs.repack.inventory import Inventory
from gitdelta._jobs.repack.task_pool import TaskPool
from gitdelta._pack.format import OFFSET_COST, clearly_beats_whole
from gitdelta._pack.table import Numbers
from gitdelta._system.buffers import Bytes

# A delta that is this share of the whole's estimate might be no smaller than the whole really is.
_DOUBTFUL = 0.5
_INCOMPRESSIBLE = 0.99


@dataclass
class Encoder:
    inventory: Inventory
    contents: Contents
    entries: Entries
    pool: TaskPool
    effort: Effort

    def keep_whole(self, members: Numbers, label: str) -> None:
        def compress(first: int, end: int) -> None:
            for at in members[first:end].tolist():
                self.entries.streams[at] = self._whole(at, self.contents.checked(at), 0)

        self.pool.over(f"Compressing {label}", self.inventory.sizes[members], compress)

    def encode(self, plan: Plan, label: str) -> None:
        members, shape, count = plan.members, shape_of(plan.bases), len(plan.members)
        sizes = self.inventory.sizes[members]
        totals = np.append(0, np.cumsum(sizes[shape.order]))
        family_sizes = totals[shape.ends] - totals[shape.places]
        # The first column is for being whole, and the second for the planned base.
        bases = np.column_stack([np.full(count, -1, np.int32), plan.bases])
        bases = np.hstack([bases, _runners_up(plan, shape, self.effort)])
        streams = np.zeros((*bases.shape, len(Stream._fields)), np.int64)

        def encode(first: int, end: int) -> None:
            for number in shape.order[first:end].tolist():
                row = [base if base < 0 else members.item(base) for base in bases[number].tolist()]
                at, whole = members.item(number), plan.whole.item(number)
                for column, stream in self._try(at, row, whole, family_sizes.item(number)).items():
                    streams[number, column] = stream

        largest = np.maximum(sizes, np.append(sizes, 0)[bases].max(1))
        self.pool.over(f"Encoding {label}", largest[shape.order], encode)
        columns = _settle(plan, bases, streams[:, :, 1])
        chosen = np.arange(count), columns
        self.entries.bases[members] = np.where(columns, members[bases[chosen]], -1)
        self.entries.streams[members] = streams[chosen]

    def _try(self, at: int, bases: list[int], whole: float, family: int) -> dict[int, Stream]:
        """By column: the planned stream, or the whole if there is none, and each that is better."""
        content, entries, check = self.contents[at], self.entries, self.pool.stop.check
        check()
        found: dict[int, Stream] = {}
        limit, best = len(content), 1 << 62
        for column, base in enumerate(bases):
            if base < 0:
                continue
            stream = entries.present(at, base)
            delta = encode(self.contents[base], content, limit, check) if content else None
            if delta is not None:
                level = compression_level(len(delta), len(content), self.effort)
                data = deflate.zlib_compress(delta, level)
                if len(data) < min(best, stream.size if stream else best):
                    stream = entries.add(data, len(delta))
                limit = min(limit, len(delta) + len(delta) // 8 + 2)
                del delta, data
            if stream and stream.size < best:
                found[column], best = stream, stream.size
        if (
            1 not in found
            or found[1].size > _DOUBTFUL * whole
            or not clearly_beats_whole(found[1].size, content)
        ):
            found[0] = self._whole(at, content, family)
        elif present := entries.present(at, -1):
            found[0] = present
        if 0 in found:
            most = found[0].size - OFFSET_COST
            return {column: s for column, s in found.items() if not column or s.size < most}
        return found

    def _whole(self, at: int, content: Bytes, family: int) -> Stream:
        present = self.entries.present(at, -1)
        level = compression_level(len(content), family, self.effort)
        if len(content) > 1 << 16 and _is_incompressible(content):
            if present:
                return present
            level = 1
        data = deflate.zlib_compress(content, level)
        if present and present.size <= len(data):
            return present
        return self.entries.add(data, len(content))


def _is_incompressible(content: Bytes) -> bool:
    """From a sixteenth of it, in pieces of the size of deflate's window."""
    view, piece = memoryview(content), 32 << 10
    samples = (view[at : at + piece] for at in range(0, len(view), 16 * piece))
    return all(
        len(deflate.deflate_compress(sample, 1)) > _INCOMPRESSIBLE * len(sample)
        for sample in samples
    )


def _runners_up(plan: Plan, shape: Shape, effort: Effort) -> Objects:
    """The next best bases to which each object could move if all the others stayed."""
    near = slice(0, 4 * effort.trials)
    options, costs = plan.options[:, near], plan.option_costs[:, near]
    places, depths = shape.places[options], shape.depths[options] + 1
    extra_link_costs = plan.link_costs[:, None] * (depths - shape.depths[:, None])
    max_costs = effort.max_share * plan.whole
    usable = (
        (options >= 0)
        & (options != plan.bases[:, None])
        & (costs + extra_link_costs <= np.minimum(plan.costs * effort.slack, max_costs)[:, None])
        & (depths + shape.heights[:, None] <= plan.depth)
        & ((places < shape.places[:, None]) | (places >= shape.ends[:, None]))
    )
    first = np.argsort(~usable, axis=1, kind="stable")[:, : effort.trials - 1]
    return np.take_along_axis(np.where(usable, options, -1), first, 1)


def _settle(plan: Plan, bases: Objects, sizes: Numbers) -> Numbers:
    """The column that each object takes, now that sizes are known. A size of 0 is no option."""
    costs = np.where(sizes > 0, sizes + OFFSET_COST * (bases >= 0), native.UNRELATED)
    costs = costs.astype(np.float32)
    is_planned = sizes[:, 1] > 0
    chosen = np.where(is_planned, plan.bases, -1)
    order = 1 + np.argsort(costs[:, 1:], axis=1, kind="stable")
    options = np.take_along_axis(np.where(sizes > 0, bases, -1), order, 1)
    option_costs = np.take_along_axis(costs, order, 1)
    graph = native.Graph(options, option_costs, costs[:, 0].copy(), plan.link_costs, plan.depth)
    graph.improve(chosen, np.where(is_planned, costs[:, 1], costs[:, 0]))
    columns: Numbers = (bases == chosen[:, None]).argmax(1)
    return columns
