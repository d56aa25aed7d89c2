"""The classic spectrum assignment rules, such as best-fit, for trees that are already routed."""

import numpy as np

from eon_gym.builders.builder import Builder, SharedCaches
from eon_gym.builders.priced.loss import MIXER, update_loss_model
from eon_gym.builders.priced.parameters import PLACEMENTS
from eon_gym.builders.priced.placement import Placer, best_placement
from eon_gym.compiled import Ints, Struct, Words, entry, inline, ints, kernel, words
from eon_gym.forests.admission import admits
from eon_gym.forests.fitting import formats_to_try, mark_unplaced, open_slots, take_format
from eon_gym.forests.forest import NOWHERE, PLACED, ROUTED, UNROUTED, Forest
from eon_gym.forests.state import State
from eon_gym.optics.bits import copy_bits, first_block, keep_starts, list_bits, run_end

RULES = ("first-fit", "last-fit", "best-fit", "exact-fit", "random-fit", "least-loss")
FIRST_FIT, LAST_FIT, BEST_FIT, EXACT_FIT, RANDOM_FIT, LEAST_LOSS, BY_USER = range(len(RULES) + 1)


class Assigner(Struct):
    """A spectrum assignment rule, with the scratch space that it needs."""

    rule: int
    placer: Placer  # only for LEAST_LOSS
    row: Words  # scratch: the feasible first slots, as bits
    starts: Ints  # the same, as a list
    listed: int  # the length of that list

    def __init__(self, caches: SharedCaches, rule: int) -> None:
        self.rule, self.row = rule, words(len(caches.state.row))
        self.starts = ints(caches.state.network.slots)
        if rule == LEAST_LOSS:
            self.placer = caches.get(Placer, PLACEMENTS["least-loss"])


@kernel
def _list_starts(state: State, assigner: Assigner, width: int) -> int:
    """List the slots of `state.row` at which `width` free slots begin, and count them."""
    copy_bits(state.row, assigner.row)
    keep_starts(assigner.row, width)
    assigner.listed = list_bits(assigner.row, assigner.starts)
    return assigner.listed


@inline
def _stirred(mixed: np.uint64, more: np.uint64) -> np.uint64:
    """Return a hash of an earlier hash and one more word."""
    mixed = (mixed ^ (mixed >> 32) ^ more) * MIXER
    return (mixed ^ (mixed >> 29)) * MIXER


@inline
def _random_below(state: State, tree: int, count: int) -> int:
    """Draw a whole number from 0 to `count` - 1, as a hash of the request and its free slots.

    A hash has no state, so it is the same in every copy of an environment, whatever ran before.
    """
    request = state.request
    mixed = _stirred(MIXER, np.float64(request.arrival).view(np.uint64))
    mixed = _stirred(mixed, np.float64(request.rate_gbps).view(np.uint64))
    mixed = _stirred(mixed, np.uint64(request.source << 16 | tree))
    for at in range(request.size):
        mixed = _stirred(mixed, np.uint64(request.destinations[at]))
    for word in range(len(state.row)):
        mixed = _stirred(mixed, state.row[word])
    return int(np.int64(mixed >> 32) * count >> 32)


@inline
def _slot_by_run(row: Words, width: int, rule: int) -> int:
    """Return the first slot that last-fit, best-fit or exact-fit takes. Ties go to the lower."""
    best, least, start = NOWHERE, 0, first_block(row, width, 0)
    while start != NOWHERE:
        end = run_end(row, start)
        spare = end - start - width
        rank = -start if rule == LAST_FIT else spare if rule == BEST_FIT else min(spare, 1)
        if best == NOWHERE or rank < least:
            best, least = end - width if rule == LAST_FIT else start, rank
        start = first_block(row, width, end)
    return best


@inline
def _slot_by_rule(state: State, assigner: Assigner, forest: Forest, tree: int) -> int:
    """Return the first slot in `state.row` that a named rule gives a tree, or NOWHERE."""
    width = forest.width[tree]
    if assigner.rule == FIRST_FIT:
        return first_block(state.row, width, 0)
    if assigner.rule == RANDOM_FIT:
        count = _list_starts(state, assigner, width)
        return assigner.starts[_random_below(state, tree, count)] if count else NOWHERE
    if assigner.rule == LEAST_LOSS:
        update_loss_model(state, assigner.placer.loss_model)
        best_placement(state, assigner.placer, forest, tree)
        return forest.first_slot[tree]
    return _slot_by_run(state.row, width, assigner.rule)


@kernel
def assign_tree(
    state: State, assigner: Assigner, forest: Forest, tree: int, given: tuple[int, int, int]
) -> int:
    """Give a tree a format and a slot block, with one attempt for each format that it may have.

    `given` is a first slot (NOWHERE leaves it to the rule), a format (0 for any), and the attempt
    from which to go on and to which alone that slot applies (0 for all).

    If the user must choose among `assigner.starts`, the result is the attempt's number, negated.
    If no block was free, it is the narrowest width tried. Otherwise it is 0, admitted or not.
    """
    (slot, wanted, resumed), attempt, missing_width = given, 0, 0
    open_slots(state, forest, tree)
    for modulation in formats_to_try(state, forest, forest.modulation[tree]):
        attempt += 1
        is_open = attempt >= resumed and wanted in (0, modulation)
        if not (is_open and take_format(state, forest, tree, modulation)):
            continue
        first, width = NOWHERE, forest.width[tree]
        if slot != NOWHERE and resumed in (0, attempt):
            first = slot if first_block(state.row, width, slot) == slot else NOWHERE
        elif assigner.rule != BY_USER:
            first = _slot_by_rule(state, assigner, forest, tree)
        elif _list_starts(state, assigner, width):
            forest.first_slot[tree] = assigner.starts[0]
            return -attempt
        forest.first_slot[tree] = first
        if first != NOWHERE and admits(state, forest, tree):
            return 0
        if first == NOWHERE and not (missing_width or forest.refusal):
            missing_width = width
    mark_unplaced(state, forest, tree)
    return missing_width


class Reassigned(Builder):
    """A builder that keeps another's trees, and assigns their slots by a named rule."""

    routing: Builder
    assigner: Assigner

    def __init__(self, routing: Builder, assigner: Assigner) -> None:
        self.routing, self.assigner = routing, assigner

    @entry
    def run(self, state: State, forest: Forest) -> None:
        """Route the current request with the other builder, and place each tree in turn."""
        refusal = state.refusal
        self.routing.run(state, forest)
        if forest.status == UNROUTED:
            return
        state.refusal, forest.status = refusal, ROUTED  # what the other's slots met does not count
        for tree in range(forest.size):
            assign_tree(state, self.assigner, forest, tree, (NOWHERE, 0, 0))
            if forest.first_slot[tree] == NOWHERE:
                return
        forest.status = PLACED
