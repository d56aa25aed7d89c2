"""The classic spectrum assignment rules, such as best-fit, for trees that are already routed."""

import numpy as np

from eon_gym.builders.builder import Builder, SharedCaches
from eon_gym.builders.priced.loss import update_loss_model
from eon_gym.builders.priced.parameters import PLACEMENTS
from eon_gym.builders.priced.placement import Placer, best_placement, place_tree
from eon_gym.compiled import Ints, Struct, Words, entry, inline, ints, kernel, words
from eon_gym.forests.admission import admits, passes_crosstalk
from eon_gym.forests.fitting import begin_search, first_fit_tree, mark_unplaced, open_slots
from eon_gym.forests.forest import NOWHERE, PLACED, ROUTED, UNROUTED, Forest
from eon_gym.forests.formats import formats_to_try, raise_format, take_format
from eon_gym.forests.state import State
from eon_gym.optics.bits import MIXER, copy_bits, flip_bit, list_bits
from eon_gym.optics.segments import format_at, keep_block_starts, next_block, run_stop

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
def _list_starts(state: State, assigner: Assigner, forest: Forest, tree: int) -> int:
    """List the first slots in `state.row` at which a tree fits and passes crosstalk; count them."""
    copy_bits(state.row, assigner.row)
    keep_block_starts(state.network.segments, assigner.row, forest.width[tree])
    assigner.listed = 0
    for at in range(list_bits(assigner.row, assigner.starts)):
        forest.first_slot[tree] = assigner.starts[assigner.listed] = assigner.starts[at]
        assigner.listed += passes_crosstalk(state, forest, tree)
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
def _slot_by_run(state: State, width: int, rule: int) -> int:
    """Return the first slot that last-fit, best-fit or exact-fit takes. Ties go to the lower."""
    segments, row = state.network.segments, state.row
    best, least, start = NOWHERE, 0, next_block(segments, row, width, 0)
    while start != NOWHERE:
        end = run_stop(segments, row, start)
        spare = end - start - width
        rank = -start if rule == LAST_FIT else spare if rule == BEST_FIT else min(spare, 1)
        if best == NOWHERE or rank < least:
            best, least = end - width if rule == LAST_FIT else start, rank
        start = next_block(segments, row, width, end)
    return best


@inline
def _slot_by_rule(state: State, assigner: Assigner, forest: Forest, tree: int) -> int:
    """Return the first slot in `state.row` that a named rule gives a tree, or NOWHERE."""
    width = forest.width[tree]
    if assigner.rule == RANDOM_FIT:
        count = _list_starts(state, assigner, forest, tree)
        return assigner.starts[_random_below(state, tree, count)] if count else NOWHERE
    if assigner.rule == LEAST_LOSS:
        update_loss_model(state, assigner.placer.loss_model)
        best_placement(state, assigner.placer, forest, tree)
        return forest.first_slot[tree]
    while True:
        if assigner.rule == FIRST_FIT:
            first = next_block(state.network.segments, state.row, width, 0)
        else:
            first = _slot_by_run(state, width, assigner.rule)
        forest.first_slot[tree] = first
        if first == NOWHERE or passes_crosstalk(state, forest, tree):
            return first
        flip_bit(state.row, first + (width - 1) * (assigner.rule == LAST_FIT))  # so it moves on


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
    segments, km, highest = state.network.segments, forest.depth[tree], state.network.modulations
    if slot == NOWHERE and not wanted and assigner.rule in (FIRST_FIT, LEAST_LOSS):
        if assigner.rule == FIRST_FIT:
            first_fit_tree(state, forest, tree)
        else:
            place_tree(state, assigner.placer, forest, tree)
        return 0
    if slot == NOWHERE or resumed:
        formats = begin_search(state, forest, tree)
    else:  # the row keeps all free slots, so that a block in use is told from one that is refused
        open_slots(state, forest, tree)
        formats = formats_to_try(state, forest, km, forest.best_format[tree])
        highest = format_at(segments, slot, km)
    for modulation in formats:
        attempt += 1
        is_open = attempt >= resumed and wanted in (0, modulation) and modulation <= highest
        if not (is_open and take_format(state, forest, tree, modulation)):
            continue
        first, width = NOWHERE, forest.width[tree]
        if slot != NOWHERE and resumed in (0, attempt):
            first = slot if next_block(segments, state.row, width, slot) == slot else NOWHERE
        elif assigner.rule != BY_USER:
            first = _slot_by_rule(state, assigner, forest, tree)
        elif _list_starts(state, assigner, forest, tree):
            forest.first_slot[tree] = assigner.starts[0]
            return -attempt
        forest.first_slot[tree] = first
        if first != NOWHERE and admits(state, forest, tree):
            if state.crosstalk.is_actual and not wanted:
                raise_format(state, forest, tree)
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
