"""From a model file to a result.

A *model* is one ONNX file: a *network*, and a ``ModelSpec`` that says which features it takes and how its
output is smoothed. ``Model`` is its public face, and ``OnnxGraph`` runs it. A ``Pipeline`` joins the stages
of one detection, for ``detect``, ``Stream`` and ``Gate`` alike.
"""
