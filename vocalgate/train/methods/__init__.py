"""The published methods, with a folder for each: its recipe, its networks and the data that only it needs.

``vocalgate.train.recipes`` maps the names that ``vocalgate train`` takes to their modules, and
``benchmarks/papers/`` has a script of the same name for each paper's experiments.
"""
