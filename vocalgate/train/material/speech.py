"""Speech, rap and slowly drawn-out words, from two of Piper's English voices."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import soxr

from vocalgate.train.clips import RATE, Clip, Random
from vocalgate.train.corpus import voice_by_level

_VOICES = {
    "en/en_US/john/medium/en_US-john-medium.onnx": 0.6,
    "en/en_US/ljspeech/medium/en_US-ljspeech-medium.onnx": 0.4,
}
_WORDS = """
    I you we they she never always tonight tomorrow yesterday baby money city river fire shadow morning street
    heart hands eyes window engine thunder ocean paper silver broken golden heavy lonely crazy empty little
    run take keep break hold shake know feel call burn fall jump check watch bring drop push fly cry move
    the the a my your our this that in on over under through with without for to and but when because
    yeah oh hey no go now again away down up around together everybody nothing something rhythm people
    question station pleasure judge choose youth voice joy south world dream love life time home alone
""".split()  # noqa: SIM905


def speak(count: int, random: Random, *, pace: tuple[float, float]) -> Iterator[Clip]:
    """``count`` clips of about 15 seconds of random words. A ``pace`` below 1 is faster than speech."""
    import onnxruntime
    from huggingface_hub import hf_hub_download
    from piper import PiperVoice, SynthesisConfig

    for name, share in _VOICES.items():
        model, config = (hf_hub_download("rhasspy/piper-voices", name + end) for end in ("", ".json"))
        onnxruntime.set_seed(int(random.integers(1 << 30)))
        voice = PiperVoice.load(model, config)
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        voice.session = onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])
        for _ in range(round(count * share)):
            settings = SynthesisConfig(length_scale=random.uniform(*pace))
            parts: list[np.ndarray] = []
            while sum(map(len, parts)) < 15 * RATE:
                text = " ".join(random.choice(_WORDS, random.integers(2, 6 + int(8 / pace[1]))))
                for chunk in voice.synthesize(text + random.choice([".", "!", "?"]), settings):
                    parts.append(soxr.resample(chunk.audio_float_array, chunk.sample_rate, RATE))
                pause = random.uniform(0.5, 3) if random.random() < 0.4 else 0
                parts.append(np.zeros(int(pause * RATE), np.float32))
            audio = np.concatenate(parts)
            yield Clip.of(audio, voice_by_level(audio))
