"""EONMulticastSession-v0, where members join and leave, and fibres are cut."""
