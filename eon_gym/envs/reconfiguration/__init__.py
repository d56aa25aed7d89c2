"""EONMulticastReconfiguration-v0, where an action may also retune an established tree."""
