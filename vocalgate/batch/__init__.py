"""Runs one job over many files: ``plan`` decides, ``task`` works, and ``runner`` joins the two.

Only the coordinating thread touches the ledger. A task is a picklable value that holds all a worker
needs, so any ``concurrent.futures`` executor can run it.
"""
