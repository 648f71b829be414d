"""pedalboard's effects in a stream: ``syntax`` reads them from text, and ``hosting`` runs them.

The modules that import pedalboard are loaded only when there is an effect to run.
"""
