"""What the command line says about a flag that it does not have."""

import pytest


@pytest.mark.parametrize(
    ("flag", "advice"),
    [
        ("--slot-size", ". Use slot_ghz, in GHz. slots is how many a link has."),
        ("--num-slots", ". Use slots."),
        ("--topolgy", ". Did you mean --topology?"),
        ("--slot-count", ""),
    ],
)
def test_only_known_names_and_likely_typos_get_advice(cli, flag, advice):
    printed = cli(f"compare n-dlfc {flag}=1", code=2).err
    assert printed.endswith(f"No such option: {flag}{advice}\n")
