"""Makes the six usual figures of a paper and a table, in a new folder named `figures`.

Run it as `python examples/paper_figures.py [REQUESTS]`.
"""

import sys

from eon_baselines import compare, plot_log, simulate

requests = int(sys.argv[1]) if len(sys.argv) > 1 else 50_000
agents = {"N-DLFC": "n-dlfc", "F-N-DLFC": "f-n-dlfc", "Least loss": "least-loss"}

by_load = compare(agents, load=[220, 250, 280, 310], requests=requests, seeds=5)
by_load.plot("figures/blocking.pdf")
by_load.plot("figures/bandwidth_blocking.pdf", y="bandwidth_blocking")
by_load.plot("figures/utilisation.pdf", y="utilisation")
by_load.to_latex("figures/blocking.tex", columns=["blocking"], wide=True)

at_280 = compare(agents, load=280, requests=requests, seeds=5)
at_280.plot("figures/formats.pdf", x="modulation")
at_280.plot("figures/group_size.pdf", x="group_size")

# With no warm-up, the log shows the network as it fills from empty.
logs = {name: simulate(one, load=280, requests=5_000, warm_up=0) for name, one in agents.items()}
plot_log(logs, "figures/fragmentation.pdf", y="fragmentation")

print(by_load.to_text(columns=["blocking"], wide=True))
