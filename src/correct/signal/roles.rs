//! Which volumes really are unweighted, and which were derived by the scanner or hold nothing.

use super::survey::{Survey, median, unlikeness};
use super::{FEWEST_IN_A_SHELL, Shells, name_volumes};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::space::{Gradients, Vector};

/// An unweighted volume is at least this many times as bright as a shell that is worth fitting.
const CONTRAST: f64 = 1.25;
/// In s/mm²: from here on, living tissue is that much darker.
const CLEARLY_WEIGHTED: f64 = 500.0;
/// A volume under this share of its shell's brightness is blank.
const BLANK: f64 = 0.02;
/// A volume is taken for one thing and not another if it is at most this share as unlike it.
const CLEARLY: f64 = 0.5;
/// No unweighted image is this unlike another of the same head; a map of FA is.
const FOREIGN: f64 = 0.45;
/// A measured volume differs from its shell's trace by more than this share of what the others do.
const AS_THE_TRACE: f64 = 0.2;
/// A map of ADC or FA is more unlike a shell's trace than this. So is a volume in which the head moved by 9 mm,
const UNLIKE_A_SHELL: f64 = 0.3;
/// which stays as bright as its shell, and under this up to about 18 mm.
const BEYOND_MOTION: f64 = 0.5;

/// Corrects the table where it calls an unweighted volume weighted, and gives the volumes to leave out.
pub(super) fn mend(table: &mut Gradients, survey: &Survey, b0_threshold: f64, context: &Context) -> Result<Vec<usize>> {
    let mut kept: Vec<usize> = (0..table.b_values.len()).collect();
    let shells = Shells::new(table, &kept, b0_threshold);
    let Some(main) = shells.weighted.iter().max_by_key(|shell| shell.len()) else { return Ok(Vec::new()) };
    let blank = blank(survey, &shells, main);
    if !blank.is_empty() {
        context.warn(format!("There is no signal in {}, which the fit leaves out.", name_volumes(&blank)));
    }
    kept.retain(|volume| !blank.contains(volume));
    let (shells, trace) = (Shells::new(table, &kept, b0_threshold), survey.trace(main));
    let is_bright = |volume: &usize| survey.levels[*volume] > CONTRAST * survey.level(main);
    let bright: Vec<usize> = shells.unweighted.iter().copied().filter(is_bright).collect();
    let is_measured = |own: &&usize| !bright.iter().any(|other| is_map_of(survey, **own, *other, &trace));
    let Some(&reference) = bright.iter().find(is_measured).or(bright.first()) else {
        without_reference(table, survey, &shells, main, b0_threshold, context)?;
        return Ok(blank);
    };
    let mut derived = derived_unweighted(survey, &shells, reference, &trace);
    let unweighted = unweighted_in_shells(table, survey, &shells, main, reference);
    if !derived.is_empty() && !unweighted.is_empty() {
        return Err(out_of_order(&unweighted, &derived));
    }
    if !derived.is_empty() {
        context.warn(format!(
            "The table has b = 0 for {}, whose contrast is not that of an unweighted image but of a weighted or \
             derived one, such as a trace or ADC map. The fit leaves that out.",
            name_volumes(&derived)
        ));
    }
    take_as_unweighted(table, &unweighted, context);
    let maps = maps_in_shells(survey, &Shells::new(table, &kept, b0_threshold));
    if !maps.is_empty() {
        context.warn(format!(
            "The table has a direction for {}, whose contrast is not that of its shell: it is damaged, or derived like \
             a map of ADC or FA. The fit leaves that out.",
            name_volumes(&maps)
        ));
    }
    kept.retain(|volume| !maps.contains(volume));
    let traces = traces_in_shells(survey, &Shells::new(table, &kept, b0_threshold));
    if !traces.is_empty() {
        context.warn(format!(
            "The table has a direction for {}, which is the mean of its shell: a derived trace image. The fit leaves \
             that out.",
            name_volumes(&traces)
        ));
    }
    derived.extend(blank.into_iter().chain(maps).chain(traces));
    Ok(derived)
}

fn blank(survey: &Survey, shells: &Shells, main: &[usize]) -> Vec<usize> {
    let weighted = shells.weighted.iter().flat_map(|shell| shell.iter().map(move |volume| (*volume, &shell[..])));
    let all = shells.unweighted.iter().map(|volume| (*volume, main)).chain(weighted);
    // Along a phantom's only fibre the signal is faint too, but it keeps its look.
    let is_blank = |(volume, shell): &(usize, &[usize])| {
        let is_faint = survey.levels[*volume] < BLANK * survey.level(shell);
        survey.levels[*volume] <= 0.0
            || (is_faint && unlikeness(&survey.looks[*volume], &survey.trace(shell)) > FOREIGN)
    };
    let mut blank: Vec<usize> = all.filter(is_blank).map(|(volume, _)| volume).collect();
    blank.sort_unstable();
    blank
}

fn out_of_order(bright: &[usize], dark: &[usize]) -> Error {
    Error::input(
        format!(
            "the table has b = 0 for {}, but the unweighted signal is in {}, so its rows are not in the order of the \
             volumes",
            name_volumes(dark),
            name_volumes(bright)
        ),
        "Check that the table belongs to this scan, or convert the scan again",
    )
}

fn take_as_unweighted(table: &mut Gradients, volumes: &[usize], context: &Context) {
    if volumes.is_empty() {
        return;
    }
    context.warn(format!(
        "The table has b = {:.0} for {}, whose signal is unweighted. That was taken as b = 0.",
        table.b_values[volumes[0]],
        name_volumes(volumes)
    ));
    volumes.iter().for_each(|at| (table.b_values[*at], table.directions[*at]) = (0.0, Vector::zeros()));
}

/// No volume is both called unweighted and bright.
fn without_reference(
    table: &mut Gradients,
    survey: &Survey,
    shells: &Shells,
    main: &[usize],
    b0_threshold: f64,
    context: &Context,
) -> Result<()> {
    let (level, b_value) = (survey.level(main), table.b_values[main[0]]);
    // In a phantom of one fibre, many directions are far brighter than the median.
    let scatter = median(main.iter().map(|volume| (survey.levels[*volume] / level).ln().abs()));
    let least = level * (CONTRAST * CONTRAST).max((8.0 * scatter).exp());
    let is_misplaced = |volume: &usize| {
        let is_as_weighted = table.b_values[*volume] > b0_threshold.max(0.8 * b_value);
        is_as_weighted && survey.levels[*volume] > least
    };
    let bright: Vec<usize> = (0..survey.levels.len()).filter(is_misplaced).collect();
    if shells.unweighted.is_empty() {
        // Derived maps come after the volumes that they are derived from.
        let leading: Vec<usize> = bright.into_iter().filter(|volume| Some(volume) < main.last()).collect();
        take_as_unweighted(table, &leading, context);
        let lone = shells.weighted.first().filter(|lowest| leading.is_empty() && lowest.len() < FEWEST_IN_A_SHELL);
        if let Some(lowest) = lone.filter(|lowest| table.b_values[lowest[0]] >= CLEARLY_WEIGHTED) {
            context.warn(format!(
                "The table has no b = 0, so every diffusivity rests on {} at b = {:.0}. If that is the unweighted \
                 image, set its b-value to 0.",
                name_volumes(lowest),
                table.b_values[lowest[0]]
            ));
        }
    } else if !bright.is_empty() {
        return Err(out_of_order(&bright, &shells.unweighted));
    } else if b_value >= CLEARLY_WEIGHTED && survey.level(&shells.unweighted) < 1.05 * level {
        context.warn(format!(
            "The table has b = 0 for {}, but the weighted volumes are no darker, so diffusivities mean nothing. Check \
             that this is the magnitude of the diffusion series, with its own table and no scaling by volume.",
            name_volumes(&shells.unweighted)
        ));
    }
    Ok(())
}

/// How far the logarithm of the signal falls from an unweighted image to a trace: a map of ADC.
fn decay(unweighted: &[f32], trace: &[f32]) -> Vec<f32> {
    unweighted.iter().zip(trace).map(|(own, trace)| (own / trace).max(1.0).ln()).collect()
}

/// Of two bright volumes that are called unweighted, whether `volume` is the derived one.
fn is_map_of(survey: &Survey, volume: usize, source: usize, trace: &[f32]) -> bool {
    /// An unweighted image is more unlike a trace than this.
    const NO_TRACE: f64 = 0.1;
    /// And it is at most this share as unlike it as a map of FA is.
    const NEARER: f64 = 0.7;
    let (look, other) = (&survey.looks[volume], &survey.looks[source]);
    let apart = unlikeness(look, other);
    let is_foreign =
        apart > FOREIGN && (NO_TRACE..NEARER * unlikeness(look, trace)).contains(&unlikeness(other, trace));
    survey.has_looks() && (is_foreign || unlikeness(look, &decay(other, trace)) < CLEARLY * apart)
}

/// The volumes called unweighted that look like a shell, like a map of diffusivity, or like nothing measured.
fn derived_unweighted(survey: &Survey, shells: &Shells, reference: usize, trace: &[f32]) -> Vec<usize> {
    if !survey.has_looks() {
        return Vec::new();
    }
    let own = &survey.looks[reference];
    let decay = decay(own, trace);
    let left: Vec<f32> = decay.iter().map(|decay| (-decay).exp()).collect();
    let others: Vec<Vec<f32>> = shells.weighted.iter().map(|shell| survey.trace(shell)).chain([decay, left]).collect();
    let is_derived = |volume: &usize| {
        let (look, apart) = (&survey.looks[*volume], unlikeness(&survey.looks[*volume], own));
        // One direction is not quite its shell's trace, so being as dark as the shell counts too.
        let is_dark = CONTRAST * survey.levels[*volume] < survey.levels[reference];
        let nearest = others.iter().map(|other| unlikeness(look, other)).fold(1.0, f64::min);
        apart > FOREIGN || (apart > 0.05 && nearest < if is_dark { 0.85 } else { CLEARLY } * apart)
    };
    shells.unweighted.iter().copied().filter(is_derived).collect()
}

fn unweighted_in_shells(
    table: &Gradients,
    survey: &Survey,
    shells: &Shells,
    main: &[usize],
    reference: usize,
) -> Vec<usize> {
    let (own, level) = (&survey.looks[reference], survey.levels[reference]);
    let mut found = Vec::new();
    let diffusivity = (level / survey.level(main)).ln() / table.b_values[main[0]];
    for shell in shells.weighted.iter().filter(|_| survey.has_looks()) {
        let trace = if CONTRAST * survey.level(shell) < level {
            survey.trace(shell)
        } else if shell.len() < FEWEST_IN_A_SHELL && diffusivity * table.b_values[shell[0]] > 2.0 * CONTRAST.ln() {
            // It should be dark, so it may hold nothing but unweighted volumes.
            survey.trace(main)
        } else {
            continue;
        };
        found.extend(shell.iter().filter(|volume| {
            let (look, is_bright) = (&survey.looks[**volume], (survey.levels[**volume] / level - 1.0).abs() < 0.1);
            let apart = unlikeness(look, &trace);
            is_bright
                && apart > 0.05
                && unlikeness(look, own) < CLEARLY * apart
                && !is_map_of(survey, **volume, reference, &trace)
        }));
    }
    found
}

/// Scanners append their maps, so only the last few volumes of a shell are doubted.
fn maps_in_shells(survey: &Survey, shells: &Shells) -> Vec<usize> {
    const MOST_MAPS: usize = 3;
    let mut found = Vec::new();
    for shell in shells.weighted.iter().filter(|shell| survey.has_looks() && shell.len() > FEWEST_IN_A_SHELL) {
        let (measured, last) = shell.split_at(FEWEST_IN_A_SHELL.max(shell.len() - MOST_MAPS));
        let (trace, level) = (survey.trace(measured), survey.level(measured));
        let apart = |volume: &usize| unlikeness(&survey.looks[*volume], &trace);
        let is_as_bright = |volume: &usize| (survey.levels[*volume] / level).ln().abs() < CONTRAST.ln();
        // In a phantom of one fibre, direction changes both brightness and look.
        if !measured.iter().all(is_as_bright) {
            continue;
        }
        let farthest = measured.iter().map(apart).fold(0.0, f64::max);
        found.extend(last.iter().filter(|volume| {
            apart(volume) > (2.0 * farthest).max(if is_as_bright(volume) { BEYOND_MOTION } else { UNLIKE_A_SHELL })
        }));
    }
    found
}

/// A trace begins or ends its shell, or ends one of several runs.
fn traces_in_shells(survey: &Survey, shells: &Shells) -> Vec<usize> {
    let mut found = Vec::new();
    for shell in shells.weighted.iter().filter(|shell| survey.has_looks() && shell.len() > FEWEST_IN_A_SHELL) {
        let trace = survey.trace(shell);
        let apart = |volume: &usize| unlikeness(&survey.looks[*volume], &trace);
        let is_at_an_end = |volume: &usize| {
            [shell[0], shell[shell.len() - 1]].contains(volume) || shells.unweighted.contains(&(volume + 1))
        };
        let (ends, within): (Vec<usize>, Vec<usize>) = shell.iter().copied().partition(is_at_an_end);
        // In a phantom of few fibres, several directions meet them all alike.
        let (usual, nearest_within) = (median(shell.iter().map(apart)), within.iter().map(apart).reduce(f64::min));
        let limit = (AS_THE_TRACE * usual).min(CLEARLY * nearest_within.unwrap_or(0.0));
        let brightness = median(trace.iter().map(|value| f64::from(*value)));
        let is_as_bright = |volume: &usize| (survey.levels[*volume] / brightness - 1.0).abs() < 0.1;
        found.extend(ends.into_iter().filter(|volume| usual > 0.02 && apart(volume) < limit && is_as_bright(volume)));
    }
    found
}
