"""The recipe: which copies are made of which recordings, and how many."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import TypeVar

import numpy as np
from numpy.random import Generator

from pafcore._core.ecg import Classifiers
from pafcore._fit.networks import (
    alterations,
    first_pass,
    patterns,
    rhythm_plans,
    stretches,
    waveforms,
)
from pafcore._fit.networks import truth as t
from pafcore._fit.networks.artefacts import Noises
from pafcore._fit.networks.beat_library import BeatLibrary
from pafcore._fit.networks.corpus import NOISE, BeatList, Corpus
from pafcore._fit.networks.rhythm_plans import log_uniform
from pafcore._fit.networks.stretches import Stretch
from pafcore._fit.networks.truth import LabelledEcg, Truth
from pafcore._fit.networks.waveforms import MarkedEcg
from pafcore._util.types import Floats

Item = TypeVar("Item")
Made = TypeVar("Made")

EXCERPT_S = 240.0
_HOLTER_COPIES = 50
_COPIES = {
    **dict.fromkeys(("handheld af", "half hour af", "ventricular"), 16),
    **dict.fromkeys(("handheld other", "handheld noise", "resting other"), 7),
    **dict.fromkeys(("handheld sinus", "resting sinus"), 3),
    "half hour other": 12,
    "resting af": 28,
    "resting flutter": 80,
    "false alarm": 6,
    "true alarm": 40,
}
"""Of each record of a group."""
_BEAT_LIST_EXCERPTS = {"long af": 220, "healthy": 60, "heart failure": 60, "surgery": 14}
_EXCERPT_BEATS = 330
_LAID_OUT, _LAID_OUT_STRIPS, _GLIMPSES = 11_000, 5000, 28_000
_INVENTED_TIMES, _PURE_NOISE = 7000, 300
_PLAN_BEATS, _STRIP_PLAN_BEATS = (100, 500), (45, 65)
_WAVEFORM_COPIES = {"vfdb": 300, "cudb": 200, "true alarm": 40, "false alarm": 14, "other alarm": 8}
_WAVEFORMS_OF_A_KIND = 4000
_DRAWN_SHARE = 0.22
_THREADS = 2


@dataclass(frozen=True, eq=False)
class Sources:
    """Each copy depends on the seed and on its own number alone, and not on the threads."""

    corpus: Corpus
    seed: int
    effort: float = 1.0
    """Scales the number of copies."""

    @cached_property
    def annotated(self) -> list[LabelledEcg]:
        return list(self.corpus.annotated())

    @cached_property
    def beat_lists(self) -> list[BeatList]:
        return list(self.corpus.beat_lists())

    @cached_property
    def noises(self) -> Noises:
        return Noises.read(self.corpus.folder / NOISE)

    @cached_property
    def healthy_rr_s(self) -> Floats:
        """Sinus intervals of healthy people, whose swing the arrhythmia databases lack."""
        healthy = [one.truth for one in self.beat_lists if one.subject.startswith("nsrdb/")]
        parts = [np.full(2, 0.8)]
        for truth in healthy or [one.truth for one in self.annotated]:
            is_normal = truth.labels == t.AS_N
            parts.append(np.diff(truth.times)[is_normal[1:] & is_normal[:-1]])
        rr_s = np.concatenate(parts)
        rr_s = rr_s[(rr_s > 0.5) & (rr_s < 1.6)]
        # What is left of artefacts would teach that a sudden early beat is normal.
        steps = np.abs(np.diff(np.log(rr_s), prepend=np.log(rr_s[0])))
        smooth: Floats = rr_s[steps < 0.25]
        return np.resize(smooth, max(len(smooth), 2 * _PLAN_BEATS[1]))

    def cases(self, classifiers: Classifiers, stage: int) -> list[first_pass.Cases]:
        """For one of the detector's classifiers."""

        def collect(source: LabelledEcg | None, rng: Generator) -> list[first_pass.Cases]:
            made = (
                self._noise(self.noises, rng)
                if source is None
                else self._copy(source, self.noises, rng)
            )
            return [first_pass.collect(made, classifiers, stage, rng)]

        def strip(source: LabelledEcg, rng: Generator) -> list[first_pass.Cases]:
            """In which the detector has yet to settle."""
            return collect(alterations.excerpt(source, 10, rng), rng)

        def laid_out(_: int, rng: Generator) -> list[first_pass.Cases]:
            made = self._laid_out(self._plan(rng), [libraries], self.noises, rng)
            return [first_pass.collect(made, classifiers, stage, rng)]

        def tachycardia(_: int, rng: Generator) -> list[first_pass.Cases]:
            plan = self._invented(rng, kinds=patterns.TACHYCARDIAS)
            made = self._laid_out(plan, [libraries], self.noises, rng)
            return [first_pass.collect(made, classifiers, stage, rng)]

        holters = self.annotated * self._scaled(_HOLTER_COPIES)
        real = self._each(stage, collect, [*holters, *[None] * self._scaled(_PURE_NOISE)])
        real += self._each(11, strip, holters)
        libraries = self._libraries(self.annotated, lambda _: classifiers)
        real += self._each(13, tachycardia, range(len(holters) // 8))
        if stage == first_pass.QRS_VALIDATOR:
            return real
        return real + self._each(9, laid_out, range(len(holters) // 3))

    def stretches(self, classifiers: Callable[[str], Classifiers]) -> list[Stretch]:
        """For the sequence model. `classifiers` gives those that find a subject's beats."""
        diagnosed = list(self.corpus.diagnosed(classifiers("")))
        noises = self._all_noises(classifiers(""))

        def of_record(source: LabelledEcg | None, rng: Generator) -> list[Stretch]:
            made = self._noise(noises, rng) if source is None else self._copy(source, noises, rng)
            return stretches.of_ecg(made, classifiers(made.subject), 0.6, rng)

        sinus = [one for one in diagnosed if one.group.endswith(" sinus")]
        libraries = [
            self._libraries(self.annotated, classifiers),
            *[self._libraries(sinus, classifiers)] * 2,
        ]

        def laid_out(_: int, rng: Generator) -> list[Stretch]:
            made = self._laid_out(self._plan(rng), libraries, noises, rng)
            return stretches.of_ecg(made, classifiers(made.subject), 0.55, rng)

        resting = [one for one in diagnosed if one.ecg.shape[1] >= alterations.MANY_LEADS]
        for_strips = [
            *libraries,
            *[self._libraries(resting, classifiers, alterations.MANY_LEADS)] * 2,
        ]

        def strip(_: int, rng: Generator) -> list[Stretch]:
            plan = self._invented(rng, _STRIP_PLAN_BEATS)
            made = self._laid_out(plan, for_strips, noises, rng, rng.choice([10, 30]))
            return stretches.of_ecg(
                replace(made, group="laid out strip"), classifiers(made.subject), 1.0, rng
            )

        def glimpse(_: int, rng: Generator) -> list[Stretch]:
            plan = self._invented(rng, patterns.GLIMPSE_BEATS, patterns.GLIMPSES)
            made = self._laid_out(plan, for_strips, noises, rng, 10)
            return stretches.of_ecg(
                replace(made, group="glimpse"), classifiers(made.subject), 1.0, rng
            )

        records = [
            *self.annotated * self._scaled(_HOLTER_COPIES),
            *(one for one in diagnosed for _ in range(self._scaled(_COPIES[one.group]))),
            *[None] * self._scaled(_PURE_NOISE),
        ]
        return [
            *self._each(4, of_record, records),
            *self._each(5, laid_out, range(self._scaled(_LAID_OUT))),
            *self._each(10, strip, range(self._scaled(_LAID_OUT_STRIPS))),
            *self._each(12, glimpse, range(self._scaled(_GLIMPSES))),
            *self._each(6, self._of_beat_list, self._beat_excerpts),
            *self._each(7, self._of_invented_times, range(self._scaled(_INVENTED_TIMES))),
        ]

    def waveforms(self, classifiers: Classifiers) -> list[Stretch]:
        """For the waveform model."""
        noises, count = self._all_noises(classifiers), self._scaled(_WAVEFORMS_OF_A_KIND)
        libraries = [self._libraries(self.annotated, lambda _: classifiers)]
        holters = [MarkedEcg.of_truth(one) for one in self.annotated]
        recorded = list(waveforms.recorded(self.corpus, classifiers))
        short = [
            replace(one, group="short")
            for one in self.corpus.diagnosed(classifiers)
            if one.group.startswith(("handheld", "resting")) and not one.group.endswith("sinus")
        ]

        def copy(marked: MarkedEcg, rng: Generator) -> list[Stretch]:
            return waveforms.stretches(marked.excerpt(rng), noises, rng)

        def laid_out(rng: Generator, kinds: patterns.Patterns) -> MarkedEcg:
            plan = self._invented(rng, (60, 120), kinds)
            return MarkedEcg.of_truth(self._library(libraries, rng).lay_out(plan, noises, rng))

        def made_up(number: int, rng: Generator) -> list[Stretch]:
            if number % 5 == 0:
                return copy(MarkedEcg.of_truth(self._noise(noises, rng, 40)), rng)
            if number % 5 < 3:
                kinds = patterns.TACHYCARDIAS if number % 5 == 1 else patterns.FAST_OR_ANY
                return copy(laid_out(rng, kinds), rng)
            is_real = holters and rng.random() < 0.6
            host = holters[number % len(holters)] if is_real else laid_out(rng, patterns.PATTERNS)
            return copy(waveforms.with_drawn_spell(host.excerpt(rng, 0), noises, rng), rng)

        copies = [
            *(m for m in recorded for _ in range(self._scaled(_WAVEFORM_COPIES[m.source.group]))),
            *holters * (count // max(len(holters), 1) + 1),
        ]
        return [
            *self._each(14, copy, copies),
            *self._each(15, lambda one, rng: copy(MarkedEcg.of_truth(one), rng), short),
            *self._each(16, made_up, range(3 * count)),
        ]

    def _all_noises(self, classifiers: Classifiers) -> Noises:
        alarms = (recording for alarm, recording in self.corpus.alarms() if not alarm.is_true)
        return self.noises.with_false_alarms(alarms, classifiers)

    def _each(
        self, job: int, make: Callable[[Item, Generator], list[Made]], items: Iterable[Item]
    ) -> list[Made]:
        def run(numbered: tuple[int, Item]) -> list[Made]:
            return make(numbered[1], np.random.default_rng([self.seed, job, numbered[0]]))

        with ThreadPoolExecutor(_THREADS) as pool:
            return list(chain.from_iterable(pool.map(run, enumerate(items))))

    def _scaled(self, count: int) -> int:
        return max(round(count * self.effort), 1)

    def _libraries(
        self,
        sources: Iterable[LabelledEcg],
        classifiers: Callable[[str], Classifiers],
        leads: int = 2,
    ) -> list[BeatLibrary]:
        def cut(source: LabelledEcg, rng: Generator) -> list[BeatLibrary]:
            some = replace(source, ecg=source.ecg[:, rng.permutation(source.ecg.shape[1])[:leads]])
            library = BeatLibrary.cut(some, classifiers(source.subject))
            return [library] if library else []

        return self._each(2, cut, sources)

    @staticmethod
    def _library(libraries: Sequence[list[BeatLibrary]], rng: Generator) -> BeatLibrary:
        """Each list of libraries is drawn from as often, however long it is."""
        some = libraries[int(rng.integers(len(libraries)))]
        is_drawn = rng.random() < _DRAWN_SHARE or not some
        return BeatLibrary.drawn(rng) if is_drawn else some[rng.integers(len(some))]

    def _laid_out(
        self,
        plan: rhythm_plans.RhythmPlan,
        libraries: Sequence[list[BeatLibrary]],
        noises: Noises,
        rng: Generator,
        length_s: float = np.inf,
    ) -> LabelledEcg:
        library = self._library(libraries, rng)
        made = alterations.with_other_leads(library.lay_out(plan, noises, rng), rng)
        made = alterations.excerpt(made, length_s, rng)
        return alterations.disturbed(made, noises, rng, often=0.6)

    def _copy(self, source: LabelledEcg, noises: Noises, rng: Generator) -> LabelledEcg:
        is_annotated = source.truth.is_complete
        length_s = log_uniform(9, 40, rng) if rng.random() < 0.15 else EXCERPT_S
        copy = alterations.with_other_leads(alterations.excerpt(source, length_s, rng), rng)
        if is_annotated and rng.random() < 0.25:
            copy = alterations.with_sinus_arrhythmia(copy, self.healthy_rr_s, rng)
        if is_annotated and rng.random() < 0.2:
            copy = alterations.with_interpolated_beats(copy, rng)
        return alterations.disturbed(copy, noises, rng, often=1.0 if is_annotated else 0.5)

    @staticmethod
    def _noise(noises: Noises, rng: Generator, length_s: float = EXCERPT_S) -> LabelledEcg:
        leads = [noises.draw(int(128 * length_s), 128, rng) for _ in range(rng.integers(1, 3))]
        nothing = Truth.of_codes(np.empty(0), np.empty(0, np.uint8))
        return LabelledEcg("", "noise", np.column_stack(leads), 128.0, nothing)

    @cached_property
    def _beat_excerpts(self) -> Sequence[BeatList]:
        """Drawn the more often the more there is to learn in them."""

        def excerpts(record: BeatList, rng: Generator) -> list[BeatList]:
            truth, count = record.truth, self._scaled(_BEAT_LIST_EXCERPTS[record.group])
            if len(truth.times) < 20:
                return []
            weights = stretches.interest(truth.times, truth.labels, truth.rhythms)
            weights *= (truth.rhythms != t.ANY_RHYTHM) + 1e-6
            # Else a few hours of bigeminy would be all that a day teaches.
            weights /= np.sqrt(np.convolve(weights, np.ones(min(64, len(weights))), "same"))
            centres = rng.choice(len(weights), count, p=weights / weights.sum())
            parts = (
                truth.take(slice(first, first + _EXCERPT_BEATS))
                for first in (centres - _EXCERPT_BEATS // 2).clip(0)
            )
            return [
                replace(record, truth=part.between(part.times[0] - 0.5, np.inf)) for part in parts
            ]

        return self._each(8, excerpts, self.beat_lists)

    @cached_property
    def _real_timings(self) -> Sequence[Truth]:
        """The excerpts whose every beat and interval is known."""

        def is_whole(truth: Truth) -> bool:
            rr_s = np.diff(truth.times)
            is_typed = (truth.labels != t.ANY_LABEL) & (truth.rhythms & t.FLUTTER == 0)
            return bool(is_typed.all() and rr_s.min() > 0.27 and rr_s.max() < 4)

        return [one.truth for one in self._beat_excerpts if one.has_labels and is_whole(one.truth)]

    def _plan(self, rng: Generator) -> rhythm_plans.RhythmPlan:
        if self._real_timings and rng.random() < 0.25:
            truth = self._real_timings[int(rng.integers(len(self._real_timings)))]
            return rhythm_plans.from_labelled_timing(truth, rng)
        return self._invented(rng)

    def _invented(
        self,
        rng: Generator,
        beats: tuple[int, int] = _PLAN_BEATS,
        kinds: patterns.Patterns = patterns.PATTERNS,
    ) -> rhythm_plans.RhythmPlan:
        count = int(log_uniform(*beats, rng))
        start = rng.integers(len(self.healthy_rr_s) - count)
        return patterns.invented(self.healthy_rr_s[start : start + count], kinds, rng)

    def _of_invented_times(self, _: int, rng: Generator) -> list[Stretch]:
        plan = self._invented(rng)
        if rng.random() < 0.4:
            patterns.with_organised_spells(plan, rng)
        is_multifocal = (plan.rhythms == t.SINUS | t.SVT).all() and plan.codes.any()
        # Timing cannot tell these from AF.
        if is_multifocal or (not plan.codes.any() and _is_erratic(plan)):
            return []
        return self._of_beat_list(BeatList("", "invented times", plan.truth(plan.times), True), rng)

    @staticmethod
    def _of_beat_list(record: BeatList, rng: Generator) -> list[Stretch]:
        speed = alterations.speed_for(record.truth, rng)
        if (record.truth.rhythms & (t.AF | t.SINUS) == t.AF).any():
            speed = min(speed, 1.25)
        truth = record.truth.retimed([0, 1e6], [0, 1e6 / speed])
        times, codes, draw = truth.times, None, rng.random()
        if draw < 0.25 and record.has_labels:
            codes = stretches.as_typed(truth, rng)
        elif draw > 0.62:
            times = alterations.with_detector_errors(times, rng)
        elif draw > 0.54:
            truth = alterations.with_dropout(truth, rng)
            times = truth.times
        return stretches.of_times(record.subject, record.group, times, codes, truth, rng)


def _is_erratic(plan: rhythm_plans.RhythmPlan) -> bool:
    """Whether a sinus rhythm varies as much as AF does, and with as little pattern."""
    logs = np.log(plan.cycle_s)
    return bool(min(np.std(logs[lag:] - logs[:-lag]) for lag in range(1, 11)) > 0.1)
