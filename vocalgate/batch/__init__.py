"""Runs one job over many files: ``plan`` decides, ``task`` works, and ``runner`` joins the two.

``protocols`` lists what a verb may ask for, and ``places`` holds the rule on replacing files.

Only the coordinating thread touches the ledger. A task is a picklable value that holds all a worker
needs, so a thread or a Dask worker can run it.
"""
