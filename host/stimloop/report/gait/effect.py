"""What `stimloop compare` writes, for one person or a study."""

from dataclasses import asdict
from pathlib import Path

import numpy as np

from stimloop.analysis.gait.effect import EXCEEDS, UNCLEAR, WITHIN, Comparison, Effect
from stimloop.analysis.gait.reference import known_mean
from stimloop.analysis.gait.strides import ANGLES, PARAMETERS
from stimloop.analysis.gait.study import Case, Study
from stimloop.files import write_csv
from stimloop.files.output import write_json
from stimloop.report.gait import blocks, walk
from stimloop.report.page import Block, Facts, Heading, Note, Plot, Table, number, write_page
from stimloop.report.plots import BLUE, GREEN, GREY, literal, new_figure

STRIKE = "dorsiflexion_strike_deg"
VERDICTS = {EXCEEDS: "yes", WITHIN: "no", UNCLEAR: "cannot tell"}
CONCLUSIONS = {
    EXCEEDS: "That exceeds the method's own error of {}.",
    WITHIN: "That does not exceed the method's own error of {}, so no effect is shown.",
    UNCLEAR: "These walks cannot tell whether that exceeds the method's own error of {}.",
}


def statement(comparison: Comparison) -> str:
    effect = comparison.effects[STRIKE]
    return (
        f"With stimulation the {comparison.on.side} foot's angle at heel strike changed by "
        f"{effect.change_deg:+z.1f}° (95 % interval {_interval(effect)}°). "
        + CONCLUSIONS[effect.verdict].format(number(effect.method_error_deg, 1, "°"))
    )


def group_statement(study: Study) -> str:
    group = study.group_effect(STRIKE)
    exceeding = sum(case.comparison.effects[STRIKE].verdict == EXCEEDS for case in study.cases)
    interval = blocks.interval(group.low_deg, group.high_deg)
    over = f" over {group.people} people (95 % interval {interval}°)"
    return (
        f"With stimulation the angle at heel strike changed by {group.change_deg:+z.1f}°"
        f"{over if group.people > 1 else ''}. Feet in which the change exceeds the method's own "
        f"error: {exceeding} of {len(study.cases)}."
    )


def study_warnings(study: Study) -> list[str]:
    return [f"{_name(case)}. {text}" for case in study.cases for text in _warnings(case)]


def write_comparison(folder: Path, comparison: Comparison) -> None:
    off, on = comparison.off, comparison.on
    walk.write_angles(folder / "angles_off.csv", off)
    walk.write_angles(folder / "angles_on.csv", on)
    walk.write_strides(folder / "strides.csv", [({"fes": "off"}, off), ({"fes": "on"}, on)])
    write_json(folder / "summary.json", _summary(comparison))
    effect = comparison.effects[STRIKE]
    cadences = [each.strides["cadence_steps_per_min"] for each in (off, on)]
    page: list[Block] = [
        Note(statement(comparison), "good" if _helped(effect) else "warning"),
        *(Note(text, "warning") for text in comparison.warnings),
        Facts(
            [
                ("Heel strike, off", number(effect.off_deg, 1, "°")),
                ("Heel strike, on", number(effect.on_deg, 1, "°")),
                ("Strides, off and on", " and ".join(str(len(each)) for each in cadences)),
                ("Steps a minute", " and ".join(number(each.mean(), 0) for each in cadences)),
            ]
        ),
        _curves(comparison),
        _effect_table(comparison),
        blocks.TRUST,
    ]
    origin = (
        f"Computed from {off.path.name} (off) and {on.path.name} (on), on one calibration, by "
        f"{blocks.METHOD_NAMES[on.method]}."
    )
    write_page(folder / "report.html", "Effect of stimulation", origin, page)


def write_study(folder: Path, study: Study) -> None:
    rows = [
        {"person": case.person, "side": case.comparison.on.side, "parameter": name}
        | asdict(effect)
        | {"reference_change_deg": case.reference_change_deg(name)}
        for case in study.cases
        for name, effect in case.comparison.effects.items()
    ]
    write_csv(folder / "effects.csv", {name: [row[name] for row in rows] for name in rows[0]})
    validated = any(case.validations for case in study.cases)
    agreements = {"strides": study.stride_agreement(), "effects": study.effect_agreement()}
    summary = {
        "statement": group_statement(study),
        "group": {name: asdict(study.group_effect(name)) for name in PARAMETERS},
        "agreement": {
            kind: {name: asdict(each) for name, each in table.items()}
            for kind, table in agreements.items()
            if validated
        },
        "feet": [{"person": case.person} | _summary(case.comparison) for case in study.cases],
        "warnings": study_warnings(study),
    }
    write_json(folder / "summary.json", summary)
    page: list[Block] = [Note(group_statement(study))]
    page += [Note(text, "warning") for text in study_warnings(study)]
    page += [_forest_plot(study), _group_table(study), blocks.TRUST]
    if validated:
        page += _study_agreement(study)
    for case in study.cases:
        page += [Heading(_name(case)), _curves(case.comparison), _effect_table(case.comparison)]
    method = blocks.METHOD_NAMES[study.cases[0].comparison.on.method]
    origin = f"Computed from the walks in {study.path.resolve().name} by {method}."
    write_page(folder / "report.html", "Effect of stimulation in a group", origin, page)


def _summary(comparison: Comparison) -> dict[str, object]:
    return {
        "statement": statement(comparison),
        "effects": {name: asdict(effect) for name, effect in comparison.effects.items()},
        "off": walk.summary(comparison.off),
        "on": walk.summary(comparison.on),
        "warnings": comparison.warnings,
    }


def _name(case: Case) -> str:
    return f"{case.person}, {case.comparison.on.side} foot"


def _warnings(case: Case) -> list[str]:
    of_references = [text for each in case.validations or () for text in each.warnings]
    return case.comparison.warnings + of_references


def _helped(effect: Effect) -> bool:
    return effect.verdict == EXCEEDS and effect.change_deg > 0


def _interval(effect: Effect) -> str:
    return blocks.interval(effect.low_deg, effect.high_deg)


def _curves(comparison: Comparison) -> Plot:
    return blocks.mean_curves([("Off", GREY, comparison.off), ("On", GREEN, comparison.on)])


def _effect_table(comparison: Comparison) -> Table:
    header = ["Parameter (°)", "Off", "On", "Change", "95 % interval", "Method's error", "Exceeded"]
    rows = [
        [
            blocks.LABELS[name],
            *map(number, (effect.off_deg, effect.on_deg, effect.change_deg)),
            _interval(effect),
            number(effect.method_error_deg),
            VERDICTS[effect.verdict],
        ]
        for name, effect in comparison.effects.items()
    ]
    caption = (
        "The interval narrows with more strides; the method's error does not. A change exceeds the "
        "error only if its whole interval does."
    )
    return Table(header, rows, caption)


def _group_table(study: Study) -> Table:
    groups = {label: study.group_effect(name) for name, label in blocks.LABELS.items()}
    rows = [
        [label, number(it.change_deg), number(it.sd_deg), blocks.interval(it.low_deg, it.high_deg)]
        for label, it in groups.items()
    ]
    caption = "On minus off, over people. Someone's two feet are averaged first."
    return Table(["Parameter (°)", "Mean change", "SD", "95 % interval"], rows, caption)


def _forest_plot(study: Study) -> Plot:
    effects = [case.comparison.effects[STRIKE] for case in study.cases]
    figure, axes = new_figure(height_in=1.2 + 0.3 * len(effects))
    places = np.arange(len(effects))
    margins_deg = [effect.high_deg - effect.change_deg for effect in effects]
    error_deg = effects[0].method_error_deg
    axes.axvspan(-error_deg, error_deg, color=GREY, alpha=0.2, linewidth=0)
    axes.errorbar(study.changes_deg(STRIKE)[1], places, xerr=margins_deg, fmt="o", color=BLUE)
    axes.set_yticks(places, [literal(_name(case)) for case in study.cases])
    axes.set(xlabel="Change in the angle at heel strike (°)", ylim=(len(effects) - 0.5, -0.5))
    return Plot(figure, "On minus off, with 95 % intervals. The band is the method's own error.")


def _study_agreement(study: Study) -> list[Block]:
    errors = [each.rmse_deg for case in study.cases for each in case.validations or ()]
    means = {angle: known_mean(np.array([each[angle] for each in errors])) for angle in ANGLES}
    changes = {name: study.changes_deg(name) for name in PARAMETERS}
    return [
        Heading("Against the reference"),
        Facts([(f"RMSE of {angle}", number(mean, 2, "°")) for angle, mean in means.items()]),
        blocks.agreement_table(study.stride_agreement(), "Strides", "Sensor minus reference."),
        blocks.agreement_table(
            study.effect_agreement(), "Feet", "The sensor's change minus the reference's."
        ),
        blocks.agreement_plot(changes, "A point for each foot's change."),
    ]
