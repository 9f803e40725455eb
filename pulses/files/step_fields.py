"""The steps of a sequence as plain tables and lists."""

from typing import Any

from pulses import limits
from pulses.errors import InputError
from pulses.files.documents import fields, numbers, place, table
from pulses.sequences.envelope import PARAMETERS, SHAPES, Envelope
from pulses.sequences.steps import Delay, Interaction, Overlap, Parallel, Pulse, Step, Tone
from pulses.support import checks

_TRACK_TYPES = ("pulse", "delay", "overlap")
_TYPES = (*_TRACK_TYPES, "parallel", "interaction")
_NEW_IN_TONES = ("chirp", "running", "line", "sideband")  # written only where they are used


def step_to_fields(step: Step) -> dict[str, Any]:
    """One step in SI numbers."""
    if isinstance(step, Parallel):
        return {"type": step.kind, "tracks": [list(map(step_to_fields, track)) for track in step.tracks]}
    if isinstance(step, Overlap):
        return {
            "type": step.kind,
            "pulses": [{"start": start} | step_to_fields(p) for start, p in step.parts],
        }
    if not isinstance(step, Pulse):
        return {"type": step.kind, "duration": step.duration}
    return {
        "type": step.kind,
        "duration": step.duration,
        "envelope": _envelope_to_fields(step.envelope),
        "tones": list(map(_tone_to_fields, step.tones)),
    }


def needs_version_2(step: dict[str, Any]) -> bool:
    """Whether a step's fields go beyond version 1."""
    if step["type"] == "pulse":
        return "imaginary" in step["envelope"] or any(
            key in t for t in step["tones"] for key in _NEW_IN_TONES
        )
    inner = (part for track in step.get("tracks", ()) for part in track)
    return step["type"] == "overlap" or any(map(needs_version_2, inner))


def steps_from_fields(value: Any, name: str, types: tuple[str, ...] = _TYPES) -> list[Any]:
    """The steps that the list `value` describes, each of one of the `types`."""
    entries = checks.items(value, repr(name))
    checks.integer(len(entries), "the number of steps", 0, limits.STEPS)
    steps = []
    for k, entry in enumerate(entries):
        with place(f"{name}[{k}]"):
            steps.append(_step(entry, _kind(entry, "type", types)))
    return steps


def _kind(value: Any, key: str, options: tuple[str, ...]) -> str:
    """The field that decides which other fields `value` has."""
    if key not in table(value):
        raise InputError(f"the field {key!r} is missing: choose from {', '.join(options)}")
    return checks.choice(value[key], key, options)


def _step(value: dict[str, Any], kind: str) -> Step:
    if kind == "pulse":
        return _pulse(value)
    if kind == "parallel":
        return _parallel(value)
    if kind == "overlap":
        return _overlap(value)
    duration = fields(value, ("type", "duration"))["duration"]
    return Delay(duration) if kind == "delay" else Interaction(duration)


def _parallel(value: dict[str, Any]) -> Parallel:
    tracks = checks.items(fields(value, ("type", "tracks"))["tracks"], "'tracks'")
    if len(tracks) != 2:
        raise InputError(f"two tracks are needed, but there are {len(tracks)}: give an idle atom []")
    return Parallel(*(steps_from_fields(t, f"tracks[{k}]", _TRACK_TYPES) for k, t in enumerate(tracks)))


def _overlap(value: dict[str, Any]) -> Overlap:
    parts = []
    for k, entry in enumerate(checks.items(fields(value, ("type", "pulses"))["pulses"], "'pulses'")):
        with place(f"pulses[{k}]"):
            _kind(entry, "type", ("pulse",))
            given = fields(entry, ("start", "type", "duration", "envelope", "tones"))
            parts.append((given.pop("start"), _pulse(given)))
    return Overlap(parts)


def _tone_to_fields(tone: Tone) -> dict[str, Any]:
    always = {name: getattr(tone, name) for name in ("rabi", "phase", "detuning", "drag")}
    used = {name: getattr(tone, name) for name in _NEW_IN_TONES if getattr(tone, name) not in (None, 0)}
    return {"levels": list(tone.levels), **always, **used}


def _pulse(value: dict[str, Any]) -> Pulse:
    given = fields(value, ("type", "duration", "envelope", "tones"))
    tones = []
    for k, entry in enumerate(checks.items(given["tones"], "'tones'")):
        with place(f"tones[{k}]"):
            tone = fields(entry, ("levels", "rabi"), ("phase", "detuning", "drag", *_NEW_IN_TONES))
            checks.positive(tone["rabi"], "a tone's rabi", or_zero=True)  # a file keeps its sign in the phase
            tones.append(Tone(**tone))
    with place("envelope"):
        envelope = _envelope(given["envelope"])
    return Pulse(given["duration"], tones, envelope)


def _envelope_to_fields(envelope: Envelope) -> dict[str, Any]:
    if envelope.samples:
        return {
            "shape": "samples",
            "samples": [s.real for s in envelope.samples],
            **({"imaginary": [s.imag for s in envelope.samples]} if envelope.is_complex else {}),
            **({"held": True} if envelope.held else {}),
        }
    if envelope.shape in PARAMETERS:
        return {"shape": envelope.shape, PARAMETERS[envelope.shape][0]: envelope.parameter}
    return {"shape": envelope.shape}


def _envelope(value: Any) -> Envelope:
    shape = _kind(value, "shape", SHAPES)
    if shape == "samples":
        given = fields(value, ("shape", "samples"), ("imaginary", "held"))
        real = numbers(given["samples"], "samples")
        imaginary = numbers(given.get("imaginary", [0] * len(real)), "imaginary")
        if len(imaginary) != len(real):
            raise InputError(f"there are {len(real)} samples, but {len(imaginary)} imaginary parts")
        return _sampled(list(map(complex, real, imaginary)), given.get("held", False))
    if shape in PARAMETERS:
        name = PARAMETERS[shape][0]
        return Envelope(shape, checks.number(fields(value, ("shape", name))[name], name))
    return Envelope(fields(value, ("shape",))["shape"])


def _sampled(samples: list[complex], held: bool) -> Envelope:
    """`Envelope` would scale the samples to peak at 1, and so change the pulse that the file describes."""
    envelope = Envelope(samples, held=held)
    peak = max(map(abs, samples))
    if abs(peak - 1) > 1e-9:
        raise InputError(
            f"the samples must peak at 1, but peak at {peak:.10g}: divide them by that, "
            "and multiply each tone's rabi by as much"
        )
    return envelope
