"""Reads files as people save them. What is ambiguous raises InputError, which names the flag to use."""
