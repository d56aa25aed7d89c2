"""The rankings that the paper states, each tested on paired samples."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from eon_baselines.reproduction.dynamic import AWARE, NETWORKS, PLAIN
from eon_baselines.reproduction.static import ALPHAS, HEURISTICS, TOPOLOGIES, Record, Samples
from eon_baselines.study.intervals import ratio
from eon_baselines.study.reports.comparison import Comparison

_SIMILAR = 0.05  # how near two figures must be for the paper's "similar"
_OTHERS, _LONG = HEURISTICS[1:], ("nsfnet", "usb28")
_MST_AND_SPT = tuple((f"{kind}-lt-dp-mst", f"{kind}-lt-dp-spt") for kind in "nb")
_B_AND_N = tuple((f"b-lt-dp-{tree}", f"n-lt-dp-{tree}") for tree in ("spt", "mst"))
_FIRST = tuple(("n-dlfc", other) for other in _OTHERS)
_LAST = tuple((other, "n-dlfc") for other in _OTHERS)


class Claim(NamedTuple):
    text: str
    topologies: tuple[str, ...]
    figure: str
    pairs: tuple[tuple[str, str], ...]  # the first of each is lower, or else similar
    similar: bool = False


CLAIMS = (
    Claim("N-DLFC has the lowest MSI", ("six-node", *_LONG), "msi", _FIRST),
    Claim("N-DLFC's MSI is similar to MST's", ("dt14",), "msi", _FIRST[2:], similar=True),
    Claim("MST gives a lower MSI than SPT", TOPOLOGIES, "msi", _MST_AND_SPT),
    Claim("B-LT-DP has a lower MSI than N-LT-DP", _LONG, "msi", _B_AND_N),
    Claim("N-DLFC builds the most trees", TOPOLOGIES, "trees_per_request", _LAST),
    Claim("N-DLFC has the highest modulation", TOPOLOGIES, "mean_modulation", _LAST),
    Claim("N-DLFC takes the fewest FS", ("six-node", *_LONG), "total_fs", _FIRST),
    Claim("MST takes fewer FS than N-DLFC", ("dt14",), "total_fs", _LAST[2:]),
    Claim("MST takes fewer FS than SPT", TOPOLOGIES, "total_fs", _MST_AND_SPT),
    Claim("B-LT-DP takes fewer FS than N-LT-DP", _LONG, "total_fs", _B_AND_N),
    Claim("B- and N-LT-DP take the same FS", ("six-node", "dt14"), "total_fs", _B_AND_N, True),
    Claim("Each F- form blocks less", NETWORKS, "blocking", tuple(zip(AWARE, PLAIN, strict=True))),
    Claim("B- and N-LT-DP block the same", ("dt14",), "blocking", (PLAIN[1:], AWARE[1:]), True),  # type: ignore[arg-type]
    Claim(
        "F-B- and F-N-LT-DP block least",
        ("dt14",),
        "blocking",
        tuple((best, other) for best in AWARE[1:] for other in (AWARE[0], *PLAIN)),
    ),
    Claim(
        "N-DLFC blocks less than B-LT-DP, and that less than N-LT-DP",
        _LONG,
        "blocking",
        (("n-dlfc", "b-lt-dp-mst"), ("b-lt-dp-mst", "n-lt-dp-mst")),
    ),
    Claim(
        "F-N-DLFC blocks least",
        _LONG,
        "blocking",
        tuple((AWARE[0], o) for o in (*PLAIN, *AWARE[1:])),
    ),
)


def blocking_samples(sweeps: Mapping[tuple[str, float], Comparison]) -> Samples:
    """Return each seed's blocking, averaged over the loads of its sweep."""
    return {
        (topology, alpha, agent, "blocking"): np.mean(
            [one.per_seed for one in sweep.results if one.agent == agent], axis=0
        )
        for (topology, alpha), sweep in sweeps.items()
        for agent in (*PLAIN, *AWARE)
    }


def _verdict(differences: list[tuple[float, float]], similar: bool) -> str:
    """Judge a claim by the 95% interval of each relative difference that it concerns."""
    if similar:
        holds = all(low > -_SIMILAR and high < _SIMILAR for low, high in differences)
        fails = any(low > _SIMILAR or high < -_SIMILAR for low, high in differences)
    else:
        holds = all(high < 0 for _, high in differences)
        fails = any(low > 0 for low, _ in differences)
    return "holds" if holds else "fails" if fails else "unclear"


def _interval(
    samples: Samples, figure: str, a: tuple[str, float, str], b: tuple[str, float, str]
) -> tuple[float, float]:
    """Return the 95% interval of a figure's paired difference between cases, relative to `b`."""
    first, second = samples[*a, figure], samples[*b, figure]
    return ratio(first - second, second)[1] or (-np.inf, np.inf)


def ranking_records(samples: Samples) -> Iterator[Record]:
    """Yield the verdict on each of the paper's rankings, for each topology and at each α."""
    for claim in CLAIMS:
        for topology in claim.topologies:
            record = {"claim": claim.text, "topology": topology}
            for alpha in ALPHAS:
                differences = [
                    _interval(samples, claim.figure, (topology, alpha, a), (topology, alpha, b))
                    for a, b in claim.pairs
                ]
                record[f"alpha_{alpha:g}"] = _verdict(differences, claim.similar)
            yield record


def trend_records(samples: Samples) -> Iterator[Record]:
    """Test the paper's claims about nsfnet as α goes from 0 to 0.2, for all five heuristics."""
    trends = {
        "MSI rises": "msi",
        "Trees per request rise": "trees_per_request",
        "Total FS rise": "total_fs",
        "Guard FS rise": "guard_fs",
        "Modulation falls": "mean_modulation",
    }
    for text, figure in trends.items():
        low, high = (ALPHAS[-1], ALPHAS[0]) if "falls" in text else (ALPHAS[0], ALPHAS[-1])
        differences = [
            _interval(samples, figure, ("nsfnet", low, method), ("nsfnet", high, method))
            for method in HEURISTICS
        ]
        yield {"claim": text, "verdict": _verdict(differences, similar=False)}
