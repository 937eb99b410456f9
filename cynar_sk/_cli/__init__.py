"""The `cynar-sk` command."""
