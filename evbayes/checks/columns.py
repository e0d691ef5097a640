"""One verdict from the same test on each duration, site or margin."""

from collections.abc import Mapping
from dataclasses import replace

from evbayes.checks.result import LEVEL, Check
from evbayes.errors import InputError


def combined(checks: Mapping[str, Check], *, not_found: str) -> Check:
    """The check with the least p-value, multiplied by their number (Bonferroni).

    That holds however the columns depend on each other. ``p_values`` keeps each one's own.
    """
    if not checks:
        raise InputError("No series is long enough for this test. Use a longer record.")
    label, worst = min(checks.items(), key=lambda item: item[1].p_value)
    if len(checks) == 1:
        return worst
    each = {name: check.p_value for name, check in checks.items()}
    p_value = min(1.0, worst.p_value * len(checks))
    finding = worst.verdict.rpartition(" (p ")[0]
    alone = sum(p <= LEVEL for p in each.values())
    joint = Check.of(
        worst.name,
        worst.statistic,
        p_value,
        n=sum(check.n for check in checks.values()),
        found=f"{label}: {finding[0].lower()}{finding[1:]}",
        not_found=not_found,
        warnings=worst.warnings,
        **worst.details,
        column=label,
        p_values=each,
    )
    tally = f" Tested one by one, {alone} of the {len(checks)} series would be flagged."
    return replace(joint, verdict=joint.verdict + tally * bool(alone))
