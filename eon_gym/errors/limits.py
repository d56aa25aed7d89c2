"""The largest inputs that eon-gym accepts. Each is checked before memory is spent on it."""

MAX_NODES = 512
MAX_NODE_PAIRS = 4096  # fibre pairs; directed links are numbered in 16 bits
MAX_LINK_KM = 100_000.0
MAX_SLOTS = 16_384  # of a link, over all its bands and cores
MAX_CORES = 64
MAX_LINK_SLOTS = 2**25  # directed links × slots
MAX_LIT_SLOTS = 2**22  # directed links × slots, under the load-aware GN model or actual crosstalk
MAX_TIMED_SLOTS = 2**21  # directed links × slots, with show_holding
MAX_MODULATIONS = 8
MAX_DESTINATIONS = 128
MAX_TRANSMITTERS = 10**6
MAX_RATE_GBPS = 1e6
MAX_LOAD = 1e6
MAX_EVENTS = 1000  # joins and cuts for each arrival, on average
MAX_FILE_BYTES = 32 * 2**20  # of a file that is read whole; a trace may have any size
MAX_LINE_CHARACTERS = 2**17  # of a table
MAX_NESTING = 64
MAX_SUB_ENVS = 65_536  # sub-environments of a vector environment
MAX_VALUE = 1e12  # of one request
