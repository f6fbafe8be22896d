"""The cut-offs of Table 2 in the review by Poli et al. (2003)."""

import operator
from collections.abc import Sequence
from typing import NamedTuple

from pafcore._measures.pwave import leads
from pafcore._measures.pwave.durations import twelve_leads
from pafcore._measures.pwave.sheet import Sheet

_RELATIONS = {">": operator.gt, ">=": operator.ge, "<=": operator.le}


class Rule(NamedTuple):
    name: str
    tests: tuple[tuple[str, str, float], ...]
    """An index, a relation and a cut-off each. All must hold."""
    leads: tuple[str, ...] = ()
    """The leads without which its index is not the one that the cut-off was set for."""

    def __str__(self) -> str:
        return " and ".join(f"`{index}` {sign} {cut:g}" for index, sign, cut in self.tests)


_BUXTON = ("p_total_ms", ">", 110)
_FUKUNAMI, _LATE = ("p_filtered_ms", ">", 120), ("p_lp20_uv", "<=", 3.5)
_MAX_110, _MAX_106 = ("p_max_ms", ">=", 110), ("p_max_ms", ">=", 106)
_SPREAD_40, _SPREAD_36 = ("p_dispersion_ms", ">=", 40), ("p_dispersion_ms", ">=", 36)

RULES = (
    Rule("rule_steinberg", (("p_filtered_ms", ">", 140),)),
    Rule("rule_chang", (("p_averaged_ii_ms", ">=", 100),)),
    Rule("rule_buxton", (_BUXTON,), leads.LIMB),
    Rule("rule_buxton_combined", (_BUXTON, ("p_isoelectric_ms", ">=", 10)), leads.LIMB),
    Rule("rule_klein_155", (("p_filtered_ms", ">", 155),)),
    Rule("rule_klein_140", (("p_filtered_ms", ">", 140),)),
    Rule("rule_stafford", (("p_filtered_ms", ">", 141),)),
    Rule("rule_fukunami_duration", (_FUKUNAMI,)),
    Rule("rule_fukunami_lp20", (_LATE,), leads.ORTHOGONAL),
    Rule("rule_fukunami_combined", (_FUKUNAMI, _LATE), leads.ORTHOGONAL),
    Rule("rule_passman_duration", (("p_v1_ms", ">=", 110),)),
    Rule("rule_passman_pr", (("pr_v1_ms", ">=", 180),)),
    Rule("rule_dilaveris_max", (_MAX_110,), leads.TWELVE),
    Rule("rule_dilaveris_dispersion", (_SPREAD_40,)),
    Rule("rule_dilaveris_combined", (_MAX_110, _SPREAD_40)),
    Rule("rule_aytemir_max", (_MAX_106,), leads.TWELVE),
    Rule("rule_aytemir_dispersion", (_SPREAD_36,)),
    Rule("rule_aytemir_combined", (_MAX_106, _SPREAD_36)),
    Rule("rule_andrikopoulos_max", (_MAX_110,), leads.TWELVE),
    Rule("rule_andrikopoulos_dispersion", (_SPREAD_40,)),
    Rule("rule_andrikopoulos_variance", (("p_variance_ms2", ">=", 120),)),
)


def add_rules(sheet: Sheet, names: Sequence[str]) -> None:
    for rule in RULES:
        unknown = [index for index, _, _ in rule.tests if index not in sheet.values]
        found = twelve_leads(names) if rule.leads == leads.TWELVE else leads.find(names, rule.leads)
        if unknown:
            sheet.skip([rule.name], sheet.reasons[unknown[0]])
        elif rule.leads and not found:
            sheet.skip([rule.name], leads.lacking(rule.leads))
        else:
            sheet.values[rule.name] = all(
                _RELATIONS[sign](sheet.values[index], cut) for index, sign, cut in rule.tests
            )
