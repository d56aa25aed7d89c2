"""Settings that other simulators have, and what takes the place of each here.

docs/environments.md shows this table, and a test holds it to that.
"""

#: The names, and the answer that a user gets for any of them.
FOREIGN_SETTINGS = {
    ("num_spectrum_resources", "link_resources", "num_slots", "slot_total"): "Use `slots`.",
    ("slot_size", "slot_width", "channel_width", "frequency_slot_bandwidth"): (
        "Use `slot_ghz`, in GHz. `slots` is how many a link has."
    ),
    ("aggregate_slots",): "Actions are never groups of slots. `shortlist` offers fewer of them.",
    ("guardband", "guard_band"): "Use `guard_slots`, in slots for each tree.",
    ("k", "k_path", "k_paths"): "Use `routes`, in `EONRouteSlot-v0`.",
    ("topology_name",): "Use `topology`.",
    ("bit_rates", "bit_rate_probabilities", "values_bw"): (
        "Use `rate_gbps`, with a weight for each rate, as `{100: 5, 400: 1}`."
    ),
    ("bit_rate_lower_bound", "bit_rate_higher_bound", "min_bw", "max_bw"): (
        "Use `rate_gbps`, as a range `(low, high)`."
    ),
    ("holding_time", "mean_holding", "mean_holding_time", "mean_service_holding_time"): (
        "The mean holding time is the unit of time, so give only `load`."
    ),
    ("arrival_rate", "erlang", "mean_service_inter_arrival_time"): (
        "Use `load`: the arrival rate × the mean holding time, in Erlang."
    ),
    ("truncate_holding_time",): "Use `max_holding=2`.",
    ("node_request_probabilities",): "Use `node_weights`.",
    ("num_destinations", "min_destinations", "group_size"): (
        "Groups have from one node to `max_destinations`, and `mean_destinations` on average."
    ),
    ("allow_rejection",): "Use `allow_reject`.",
    ("max_requests", "max_timesteps"): "Use `episode_length`, in requests.",
    ("env_warmup_steps",): "Use `warm_up`, in requests.",
}


def answer_for(name: str) -> str | None:
    """Return our advice for another simulator's setting or flag, or None if it is unknown."""
    name = name.lstrip("-").replace("-", "_").lower()
    answers = (answer for names, answer in FOREIGN_SETTINGS.items() if name in names)
    return next((answer.replace("`", "") for answer in answers), None)
