//! A scan's signal against its table. What has one reading is mended, and the rest is named.

mod gain;
mod roles;
mod survey;
mod units;
mod values;

use rayon::prelude::*;

use self::survey::Survey;
use crate::context::Context;
use crate::error::Result;
use crate::memory;
use crate::space::{Content, Gradients, Vector, Volume};

/// With fewer volumes, direction decides how bright a shell is and what it looks like.
const FEWEST_IN_A_SHELL: usize = 6;

pub(crate) struct Checked {
    pub scan: Volume,
    /// For each of its volumes, the index that it had.
    pub kept: Vec<usize>,
    /// A word for each kind of fault that was mended.
    pub mended: Vec<&'static str>,
}

/// Warns of all that it changes or doubts. Anything but a scan with a sound table is left for others to refuse.
pub(crate) fn check_signal(scan: Volume, b0_threshold: f64, context: &Context) -> Result<Checked> {
    let mut checked = Checked { kept: (0..scan.components()).collect(), scan, mended: Vec::new() };
    let Content::Dwi(given) = checked.scan.content().clone() else { return Ok(checked) };
    if !given.b_values.iter().all(|b| b.is_finite() && *b >= 0.0) {
        return Ok(checked);
    }
    if let Some(unwrapped) = values::check(&checked.scan, context)? {
        checked.scan = unwrapped;
        checked.mended.push("overflow");
    }
    let Some(survey) = Survey::new(&checked.scan)? else { return Ok(checked) };
    let mut table = given.clone();
    if units::mend(&mut table, &survey, b0_threshold, context)? {
        checked.mended.push("units");
    }
    let scaled = table.clone();
    let left_out = roles::mend(&mut table, &survey, b0_threshold, context)?;
    checked.kept.retain(|volume| !left_out.contains(volume));
    let gains = gain::find(&survey, &Shells::new(&table, &checked.kept, b0_threshold), &table.b_values, context);
    let faults = [("unweighted", table != scaled), ("left_out", !left_out.is_empty()), ("gain", gains.is_some())];
    checked.mended.extend(faults.iter().filter(|(_, found)| *found).map(|(word, _)| *word));
    table.b_values = checked.kept.iter().map(|volume| table.b_values[*volume]).collect();
    table.directions = checked.kept.iter().map(|volume| table.directions[*volume]).collect();
    let (scan, content) = (&checked.scan, Content::Dwi(table));
    checked.scan = if left_out.is_empty() && gains.is_none() {
        scan.with_content(content)?
    } else {
        let mut values = memory::zeros(checked.kept.len() * scan.grid().voxel_count())?;
        values.par_chunks_mut(scan.grid().voxel_count()).zip(&checked.kept).for_each(|(out, volume)| {
            let gain = gains.as_ref().map_or(1.0, |gains| gains[*volume] as f32);
            out.iter_mut().zip(scan.component(*volume)).for_each(|(out, value)| *out = value / gain);
        });
        Volume::new(*scan.grid(), values, content)?
    };
    Ok(checked)
}

/// Volumes as their table has them.
struct Shells {
    unweighted: Vec<usize>,
    /// By rising b.
    weighted: Vec<Vec<usize>>,
    directions: Vec<Vector>,
}

impl Shells {
    fn new(table: &Gradients, among: &[usize], b0_threshold: f64) -> Self {
        let b_values: Vec<f64> = table.b_values.iter().map(|b| if *b > b0_threshold { *b } else { 0.0 }).collect();
        let mut weighted = super::series::shells(&b_values, &table.directions);
        weighted.iter_mut().for_each(|shell| shell.retain(|volume| b_values[*volume] > 0.0 && among.contains(volume)));
        weighted.retain(|shell| !shell.is_empty());
        Self {
            unweighted: among.iter().copied().filter(|volume| b_values[*volume] == 0.0).collect(),
            weighted,
            directions: table.directions.clone(),
        }
    }
}

/// Such as `volumes 3, 4 and 9`, counted from 1.
pub(crate) fn name_volumes(indices: &[usize]) -> String {
    const MOST_NAMED: usize = 12;
    let mut names: Vec<String> = indices.iter().take(MOST_NAMED).map(|index| (index + 1).to_string()).collect();
    names.extend((indices.len() > MOST_NAMED).then(|| format!("{} more", indices.len() - MOST_NAMED)));
    match names.split_last() {
        Some((last, rest @ [_, ..])) => format!("volumes {} and {last}", rest.join(", ")),
        _ => format!("volume {}", names.concat()),
    }
}
