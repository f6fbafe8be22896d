"""The stretches that every drawing shades."""

from typing import NamedTuple

from pafcore._data import spans
from pafcore._data.beats import Beats
from pafcore._data.events import af_events, likely, spans_of
from pafcore._util.types import Spans


class Shade(NamedTuple):
    label: str
    colour: str
    spans: Spans


def shades(beats: Beats) -> list[Shade]:
    fibrillation = spans_of(likely(beats.events, "vf"))
    return [
        Shade("AF", "af-shade", spans_of(af_events(beats.events, "likely"))),
        Shade("possible AF", "possible-shade", spans_of(af_events(beats.events, "possible"))),
        Shade("unusable", "unusable-shade", spans.without(beats.unusable, fibrillation)),
        Shade("VT", "ventricular-shade", spans_of(likely(beats.events, "vt"))),
        Shade("VF", "ventricular-shade", fibrillation),
    ]
