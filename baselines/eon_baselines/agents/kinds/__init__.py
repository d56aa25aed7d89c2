"""The kinds of agent. Each is a subclass of `AgentSpec`, which says how it is checked and run."""
