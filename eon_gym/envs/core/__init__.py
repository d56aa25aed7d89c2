"""The engine, settings and features that all environments share."""
