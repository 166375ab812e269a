"""One self-contained HTML page on a run, a participant or a group."""

from collections.abc import Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

from analysis.destination import Written, new_file
from analysis.methods.cases import Case, cases
from analysis.methods.trials import BAND_HZ
from analysis.report import single
from analysis.report.canvas import styled
from analysis.report.digest import CaseDigest, RunDigest, by_condition
from analysis.report.page import Part, Section, Words, render, section
from analysis.runs.finding import Runs
from protocols.errors import UserError

_QUESTIONS = ("Did it work?", "Can the data be trusted?")


def write_report(
    paths: Sequence[Path],
    out: Path,
    overwrite: bool = False,
    *,
    band_hz: tuple[float, float] = BAND_HZ,
    groups: Mapping[str, str] | None = None,
    correction: str = "bonferroni",
    sources: bool = False,
) -> Written:
    """`groups` gives each participant's group. `sources` adds the ICA filter and sLORETA."""
    if out.suffix.lower() not in (".html", ".htm"):
        raise UserError(f"A report is a web page, and {out} is not. End its name with .html.")
    if correction not in ("bonferroni", "fdr"):
        raise UserError(f"There is no correction '{correction}'. Use bonferroni or fdr.")
    runs, digests, kept, filters = Runs(paths), [], [], {}
    with new_file(out, overwrite) as draft, styled():
        for case in cases(runs, None, band_hz, lambda *read: digests.append(RunDigest.of(*read))):
            kept.append(CaseDigest.of(case))
            if sources and case.trials.paradigm == "errp":
                filters[kept[-1]] = _filtered(case, runs.notes)
        if groups and (absent := sorted({d.run.participant for d in digests} - set(groups))):
            runs.notes.append(f"No group is given for {', '.join(absent)}. Check the ids' zeros.")
        if len(digests) == 1:
            content = single.content(digests[0], kept)
        else:
            from analysis.report import group

            content = group.content(digests, kept, groups, correction)
        content["sections"] += _sources(kept, filters) if sources else []
        content["answers"] = list(zip(_QUESTIONS, content["answers"], strict=True))
        page = render(
            **content, simulated=_simulated(digests), notes=runs.notes, footer=_footer(band_hz)
        )
        draft.write_text(page, "utf-8", errors="replace")
    return Written.of(out, runs)


def _filtered(case: Case, notes: list[str]) -> Any:
    from analysis.report.localising import filtered

    try:
        return filtered(case)
    except UserError as error:
        notes.append(f"No ICA filter for {case.participant} in {case.condition}. {error}")
        return None


def _sources(kept: Sequence[CaseDigest], filters: Mapping[CaseDigest, Any]) -> list[Section]:
    from analysis.report.localising import CAVEAT, parts

    found: list[Part] = []
    for paradigm in single.POTENTIALS:
        for name, own in by_condition([c for c in kept if c.paradigm == paradigm]).items():
            found += parts(name, own, [filters[case] for case in own if filters.get(case)])
    return section("Sources", [Words(CAVEAT), *found] if found else [])


def _simulated(digests: Sequence[RunDigest]) -> str:
    count = sum(digest.run.simulated for digest in digests)
    if count == len(digests):
        return "This EEG came from the simulated amplifier, not from a participant in the chair."
    mixed = f"{count} of these {len(digests)} runs came from the simulated amplifier, and are "
    return f"{mixed}averaged with the real ones." * bool(count)


def _footer(band_hz: tuple[float, float]) -> str:
    return (
        f"Made by erploop {metadata.version('erploop')}. For the figures, the EEG is filtered "
        f"from {band_hz[0]:g} to {band_hz[1]:g} Hz without delay, keeps its recorded reference, "
        "and has the 200 ms before each onset as its baseline. A trial has a large artefact when "
        "an EEG channel swings more than 100 µV, and 2.5 times as far as in the median trial."
    )
