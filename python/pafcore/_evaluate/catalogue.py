"""Which evaluations each database has. `--help` reads this, so it imports nothing heavy."""

from enum import Enum, Flag, auto


class Option(Flag):
    """The options that only some evaluations heed."""

    NONE = 0
    METHOD = auto()
    HEALTHY = auto()
    ILL = auto()
    TRAIN_WITH = auto()
    PLOTS = auto()


class Evaluation(Enum):
    """Each has the name that `--task` knows it by, and the options that it heeds."""

    PAIRS = "pairs", Option.METHOD | Option.TRAIN_WITH
    AF_AFTER_ONSETS = "af", Option.NONE
    BEATS = "beats", Option.TRAIN_WITH
    AF = "af", Option.HEALTHY | Option.TRAIN_WITH
    AF_IN_STRIPS = "af", Option.TRAIN_WITH
    ALERTS = "alerts", Option.TRAIN_WITH
    BEDSIDE_ALARMS = "alerts", Option.TRAIN_WITH
    SCREENING = "screening", Option.HEALTHY | Option.ILL | Option.PLOTS
    RISK = "risk", Option.METHOD | Option.HEALTHY | Option.PLOTS
    P_WAVES = "p-waves", Option.PLOTS
    P_WAVES_ONE_LEAD = "one-lead", Option.PLOTS
    P_WAVES_HOLTER = "holter", Option.PLOTS
    P_WAVES_NEUROKIT2 = "neurokit2", Option.PLOTS

    def __new__(cls, task: str, heeds: Option) -> "Evaluation":
        # Numbered, so that two with the same task and options stay apart.
        member = object.__new__(cls)
        member._value_ = len(cls.__members__)
        return member

    def __init__(self, task: str, heeds: Option) -> None:
        self.task = task
        self.heeds = heeds


EVALUATIONS: dict[str, tuple[Evaluation, ...]] = {
    "afpdb": (Evaluation.PAIRS, Evaluation.AF_AFTER_ONSETS, Evaluation.ALERTS),
    "mitdb": (Evaluation.BEATS, Evaluation.AF, Evaluation.ALERTS),
    "svdb": (Evaluation.BEATS, Evaluation.ALERTS),
    "nstdb": (Evaluation.BEATS, Evaluation.ALERTS),
    "ltafdb": (Evaluation.AF, Evaluation.SCREENING, Evaluation.RISK),
    "nsrdb": (Evaluation.AF,),
    "nsr2db": (Evaluation.AF,),
    "afdb": (Evaluation.AF,),
    "cpsc2021": (Evaluation.BEATS, Evaluation.AF, Evaluation.ALERTS),
    "cudb": (Evaluation.ALERTS,),
    "vfdb": (Evaluation.ALERTS,),
    "cinc2015": (Evaluation.BEDSIDE_ALARMS,),
    "vitaldb": (Evaluation.AF,),
    "cinc2017": (Evaluation.AF_IN_STRIPS, Evaluation.ALERTS),
    "chapman": (Evaluation.AF_IN_STRIPS,),
    "ptbxl": (Evaluation.AF_IN_STRIPS,),
    "ludb": (
        Evaluation.P_WAVES,
        Evaluation.P_WAVES_ONE_LEAD,
        Evaluation.P_WAVES_HOLTER,
        Evaluation.P_WAVES_NEUROKIT2,
    ),
}
