"""Agents: fixed rules, scorers and trained models."""
