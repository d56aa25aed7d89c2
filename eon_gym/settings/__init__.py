"""How a setting is declared and checked. The settings themselves lie with what they describe."""
