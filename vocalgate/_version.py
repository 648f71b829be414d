VERSION = "0.1.0"
RESULTS_REVISION = 4
"""Part of every cache key. Raise it when a fix changes results, so that older ones are made again."""
