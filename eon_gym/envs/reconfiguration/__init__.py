"""EONMulticastReconfiguration-v0, where an action may also move a standing tree."""
