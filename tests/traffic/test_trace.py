import contextlib
import copy
import tracemalloc

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eon_baselines import compare, make_vec_env
from eon_gym import AssumptionWarning, InputError, Request, load_topology, record_trace
from eon_gym.traffic.trace import read_requests
from helpers import CROWDED, DATA, IDS, SELECTION, needing, network, requests_of

HEADER = "arrival,holding,source,destinations,rate_gbps\n"
TWO = [Request(1, (2, 3), 100, 0.5, 2.25), Request(4, (1,), 12.5, 1.125, 1)]


@pytest.fixture
def read(folder):
    def read(content):
        (folder / "trace.csv").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return list(read_requests(load_topology("six-node"), folder / "trace.csv"))

    return read


@pytest.mark.parametrize(
    "content",
    [
        HEADER + "0.5,2.25,1,2|3,100\n1.125,1,4,1,12.5",
        (HEADER + "0.5,2.25,1,2|3,100\r\n1.125,1,4,1,12.5\r\n").encode("utf-16"),
        "Monday\n\nSRC;Bit rate (Gb/s);Targets;Time;Duration;Note\n1;100;2 | 3;0,5;2,25;x\n;;\n"
        "4;12,5;1;1,125;1\n",
        "arrival (s)\tholding (ms)\tfrom\tto\trate (Mbps)\n"
        '.5\t2250\t1\t"2,3"\t1e5\n1.125\t1000\t4\t1\t12500',
    ],
)
def test_a_trace_reads_the_same_however_it_was_saved(read, content):
    assert read(content) == TWO


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,1,1,9,100", 'line 2: Unknown node "9"'),
        ("0,1,1,1|2,100", "line 2: the source 1 is among its own destinations"),
        ("0,1,1,2|2,100", "line 2: destination 2 is listed twice"),
        ("0,1,1,,100", "line 2: a destination is missing"),
        ("0,-2,1,2,100", "line 2: holding -2 is negative"),
        ("0,1,1,2,0", "line 2: rate_gbps must be above 0"),
        ("2,1,1,2,100\n1,1,1,2,100", "line 3: time runs backwards"),
        ("0,1,1,2,100\n1,1,1", "line 3: rate_gbps is missing"),
        ("0,1,1,2,3,100", "line 2: the row has 6 cells"),
        ("", "line 1: no request follows"),
    ],
)
def test_a_bad_trace_names_the_line_and_the_cause(read, rows, message):
    with pytest.raises(InputError, match=f"trace.csv, {message}"):
        read(HEADER + rows)


def test_a_second_column_of_destinations_is_not_dropped(read):
    with pytest.raises(InputError, match="destination 2"):
        read("arrival,holding,src,destination,destination 2,rate\n1,3,1,2,5,100\n")


def test_a_missing_column_is_named(read):
    with pytest.raises(InputError, match="no column is named holding"):
        read("arrival,source,destinations,rate_gbps\n0,1,2,100\n")


@pytest.mark.filterwarnings("ignore::eon_gym.AssumptionWarning")
@settings(max_examples=200)
@given(at=st.integers(0, 400), size=st.integers(0, 9), damage=st.binary(max_size=2))
def test_a_damaged_trace_gives_requests_or_our_error(read, at, size, damage):
    content = (DATA / "trace-1.csv").read_bytes()
    with contextlib.suppress(InputError):
        arrivals = [
            request.arrival for request in read(content[:at] + damage + content[at + size :])
        ]
        assert arrivals == sorted(arrivals)


@pytest.mark.parametrize("env_id", IDS)
def test_a_replay_equals_the_traffic_that_was_recorded_and_ends_with_it(folder, env_id):
    record_trace("trace.csv", 1100, seed=3, **CROWDED)
    live = gym.make(env_id, **CROWDED)
    replay = gym.make(env_id, trace="trace.csv", **CROWDED | {"load": None})
    assert np.array_equal(live.reset(seed=3)[0], replay.reset(seed=99)[0])
    done, truncated = 0, False
    while not truncated:
        if done == 500:
            replay = copy.deepcopy(replay)
        theirs, (observation, reward, _, truncated, info) = live.step(0), replay.step(0)
        assert reward == theirs[1]
        assert truncated or np.array_equal(observation, theirs[0])
        done += info["request_done"]
    assert done == 1100 - CROWDED["warm_up"]
    assert observation in replay.observation_space
    assert info["action_mask"].tolist() == [0] * (replay.action_space.n - 1) + [1]
    with pytest.raises(gym.error.ResetNeeded):
        replay.step(0)


def test_compare_gives_a_recorded_trace_the_same_results(folder):
    record_trace("trace.csv", 2098, seed=0, **CROWDED)
    agents = ["least-loss", "min-cost"]
    live = compare(agents, seeds=1, requests=2048, **CROWDED)
    replay = compare(agents, trace="trace.csv", jobs=1, **CROWDED | {"load": None})
    for ours, theirs in zip(replay.results, live.results, strict=True):
        assert (ours.requests, ours.blocking_ci95) == (2048, theirs.blocking_ci95)


def test_a_trace_is_streamed(folder):
    def peak(rows):
        (folder / f"{rows}").write_text(HEADER + "1,0,1,2|3,100\n" * rows)
        tracemalloc.start()
        compare("n-dlfc", trace=folder / f"{rows}", jobs=1)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    peak(1)
    assert peak(9_000) < 1.3 * peak(3_000)


def test_names_stay_text_in_a_trace_and_come_back_whole(folder):
    topology = network(("=1+1", "#b", 10), ("#b", 'c, "d"', 10))
    record_trace("trace.csv", 20, topology=topology, load=1)
    assert ",=" not in (folder / "trace.csv").read_text()
    live = gym.make(SELECTION, topology=topology, load=1, warm_up=0)
    replay = gym.make(SELECTION, topology=topology, trace="trace.csv")
    assert requests_of(replay, 20) == requests_of(live, 20)
    with pytest.raises(InputError, match="exists already"):
        record_trace("trace.csv", 1)


def episode(env, **reset):
    """Each request that it met, with its reward."""
    env.reset(**reset)
    met, truncated = [], False
    while not truncated:
        request = env.unwrapped.request
        _, reward, _, truncated, info = env.step(0)
        met += [(request, reward)] * info["request_done"]
    return met


@pytest.mark.parametrize("env_id", IDS)
def test_continued_episodes_add_up_to_one_whole_replay_and_then_start_again(folder, env_id):
    record_trace("trace.csv", 2100, **CROWDED)
    settings = CROWDED | {"load": None, "trace": "trace.csv"}
    whole = episode(gym.make(env_id, **settings), seed=0)
    env = gym.make(env_id, continue_trace=True, episode_length=487, **settings)
    parts = [episode(env, seed=0), *(episode(env) for _ in range(5))]
    assert [len(part) for part in parts] == [487, 487, 487, 487, 102, 487]
    assert [one for part in parts[:5] for one in part] == whole
    assert parts[5] == parts[0] == episode(env, seed=0)
    with pytest.warns(AssumptionWarning, match="goes back to the trace's start"):
        env.reset(seed=1)


@pytest.mark.parametrize("library", ["gymnasium", needing("train", "sb3")])
def test_vector_environments_continue_a_trace_too(folder, library):
    record_trace("trace.csv", 30, topology="six-node")
    settings = {"topology": "six-node", "trace": "trace.csv"}
    requests = requests_of(gym.make(SELECTION, **settings), 30)
    settings |= {"continue_trace": True, "episode_length": 4}
    if library == "sb3":
        envs = make_vec_env(n_envs=2, **settings)
    else:
        envs = gym.make_vec(SELECTION, 2, autoreset_mode="SameStep", **settings)
    envs.reset()
    for request in requests * 2:
        assert envs.get_attr("request")[1] == request
        envs.step(np.zeros(2, int))


def test_short_episodes_replay_the_start_by_default_and_say_so(folder):
    record_trace("trace.csv", 100, topology="six-node")
    settings = {"topology": "six-node", "trace": "trace.csv"}
    with pytest.warns(AssumptionWarning, match="continue_trace=True"):
        env = gym.make(SELECTION, episode_length=20, **settings)
    assert episode(env) == episode(env)


def test_so_do_episodes_that_a_wrapper_cuts_short(folder):
    record_trace("trace.csv", 100, topology="six-node")
    env = gym.make(SELECTION, topology="six-node", trace="trace.csv", max_episode_steps=20)
    episode(env)
    with pytest.warns(AssumptionWarning, match="continue_trace=True"):
        env.reset()


def test_a_load_beside_a_trace_is_not_dropped_in_silence():
    with pytest.warns(AssumptionWarning, match="load has no effect"):
        env = gym.make(SELECTION, topology="six-node", trace=DATA / "trace-1.csv", load=9)
    with pytest.raises(InputError, match="load would have no effect"):
        env.reset(options={"load": 9})


def test_an_outlier_does_not_change_the_rates_that_a_preset_saves_room_for(folder):
    preset = {"preset": "deeprmsa-nsfnet"}
    record_trace("plain.csv", 2500, load=300, **preset)
    *rows, last = (folder / "plain.csv").read_text().splitlines()
    (folder / "odd.csv").write_text("\n".join([*rows, last.rpartition(",")[0] + ",400"]))
    plain, odd = (
        compare(["mscl", "least-harm"], trace=name, requests=2499, warm_up=0, **preset).results
        for name in ("plain.csv", "odd.csv")
    )
    assert [one.mean_cost for one in plain] == [one.mean_cost for one in odd]


@pytest.mark.parametrize(("header", "cell"), [("rate (GB/s)", "10"), ("rate,unit", "10,GB/s")])
def test_bytes_a_second_are_not_taken_for_bits(folder, header, cell):
    (folder / "trace.csv").write_text(
        f"arrival,holding,source,destinations,{header}\n0,2,1,4,{cell}"
    )
    with pytest.raises(InputError, match="unit"):
        gym.make("EONMulticast-v0", trace="trace.csv")
