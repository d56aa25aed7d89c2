"""Builders that look at the spectrum: link prices, offers, growth, placement and loss."""
