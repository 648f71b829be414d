"""Settings for the common jobs, spelt as in a settings file. A verb takes those that it has options for."""

PRESETS: dict[str, dict[str, str | float]] = {
    # For gate: keep breaths and soft endings, and drop the bleed of the band.
    "clean-stem": {"threshold": 0.3, "floor-db": -50, "min-gap-ms": 300},
    # For slice: tight edges, and nothing too short or too long to play from a pad.
    "sample-phrases": {
        "min-segment-ms": 400,
        "min-gap-ms": 250,
        "pre-roll-ms": 80,
        "attack-ms": 10,
        "hold-ms": 150,
        "release-ms": 80,
        "max-length": 12,
    },
    # For duck with a sidechain: shallow and slow, so that the backing does not pump between words.
    "duck-backing": {
        "when": "vocal",
        "depth-db": 6,
        "min-gap-ms": 600,
        "pre-roll-ms": 50,
        "attack-ms": 150,
        "hold-ms": 200,
        "release-ms": 500,
    },
}
