//! Tells the user how the head moved: `motion.csv`, the summary, and warnings.

use nalgebra::Rotation3;
use serde_json::json;

use super::Findings;
use crate::correct::{Motion, Series, name_volumes};
use crate::data::Data;
use crate::pipeline::Job;
use crate::report::Grade;
use crate::sampling::quantile;
use crate::table::{Cell, Table, to_decimals};

/// In working voxels, 0.9 mm for an adult. Less is what any correction leaves, and not worth the blur of resampling.
const NOTABLE: f64 = 0.3;
/// In working voxels, 12 mm for an adult. Further than this, distortion and the coil's shading change with the pose.
const TOO_FAR: f64 = 4.0;
/// A volume that the others predict this much worse than usual is blurred or torn by motion within it.
const POOR_AGREEMENT: f64 = 0.7;
/// With more than this share of its slices replaced, a volume is more prediction than measurement.
const MOST_DROPPED: f64 = 0.2;

const COLUMNS: [&str; 15] = [
    "volume",
    "b_value",
    "displacement_mm",
    "shift_x_mm",
    "shift_y_mm",
    "shift_z_mm",
    "turn_x_degrees",
    "turn_y_degrees",
    "turn_z_degrees",
    "eddy_x",
    "eddy_y",
    "eddy_z",
    "agreement",
    "dropped_slice_count",
    "dropped_slices",
];

pub(super) fn is_notable(motion: &Motion, series: &Series) -> bool {
    motion.displacements(series).iter().any(|mm| *mm > NOTABLE * series.detail())
}

fn slices_of(motion: &Motion, volume: usize) -> Vec<usize> {
    motion.dropouts.iter().filter(|dropout| dropout.volume == volume).map(|dropout| dropout.slice).collect()
}

/// `numbers` has the index that each volume had in the input.
pub(super) fn tell(
    job: &mut Job,
    series: &Series,
    motion: Option<&Motion>,
    numbers: &[usize],
    is_resampled: bool,
    findings: &mut Findings,
) {
    let Some(motion) = motion else {
        let words = "The scan has too few slices or too little tissue to measure motion by, so none was corrected.";
        job.context.warn(words);
        return findings.add("Motion", Grade::Doubtful, words.to_owned());
    };
    let displacements = motion.displacements(series);
    let largest = displacements.iter().copied().fold(0.0, f64::max);
    let mean = displacements.iter().sum::<f64>() / displacements.len() as f64;
    let beyond: Vec<usize> = beyond_mending(motion, series, &displacements).iter().map(|at| numbers[*at]).collect();
    let done = if is_resampled { "That was corrected." } else { "That is too little to correct." };
    let words = format!(
        "Motion and eddy currents moved the brain by {mean:.1} mm on average and {largest:.1} mm at most. {done}"
    );
    job.say(&words);
    let grade = match beyond.len() {
        0 => Grade::Good,
        count if 4 * count < numbers.len() => Grade::Doubtful,
        _ => Grade::Bad,
    };
    findings.add("Motion", grade, words);
    if !beyond.is_empty() {
        job.context.warn(format!(
            "The head moved too much in {} for the correction to be trusted. Look at the scan there, and remove what \
             is spoiled or scan again.",
            name_volumes(&beyond)
        ));
    }
    let words = match motion.dropouts.len() {
        0 => "None lost its signal.".to_owned(),
        count => format!("{count} had lost signal, and got what the other volumes predict."),
    };
    job.say(format!("Slices: {words}"));
    findings.add("Slices", Grade::Good, words);
    job.note(
        "motion",
        json!({
            "corrected": is_resampled,
            "mean_mm": mean,
            "largest_mm": largest,
            "slices_replaced": motion.dropouts.len(),
            "volumes_beyond_mending": beyond.iter().map(|volume| volume + 1).collect::<Vec<_>>(),
            "centre": motion.centre.as_slice(),
        }),
    );
    let bar = |volume: usize| (numbers[volume] + 1, displacements[volume], slices_of(motion, volume).len());
    findings.quality.volumes = (0..numbers.len()).map(bar).collect();
    job.put("motion", Data::Table(table(motion, series, &displacements, numbers)));
}

fn beyond_mending(motion: &Motion, series: &Series, displacements: &[f64]) -> Vec<usize> {
    let mut beyond = Vec::new();
    for shell in series.shells() {
        let shares = shell.iter().filter_map(|volume| Some(motion.agreement[*volume]? as f32));
        let usual = f64::from(quantile(shares.collect(), 0.75).unwrap_or(0.0));
        beyond.extend(shell.iter().copied().filter(|volume| {
            displacements[*volume] > TOO_FAR * series.detail()
                || motion.agreement[*volume].is_some_and(|share| share < POOR_AGREEMENT * usual)
                || slices_of(motion, *volume).len() as f64 > MOST_DROPPED * series.slices() as f64
        }));
    }
    beyond.sort_unstable();
    beyond
}

fn table(motion: &Motion, series: &Series, displacements: &[f64], numbers: &[usize]) -> Table {
    let rounded = |value: f64| Cell::from(to_decimals(value, 5));
    let row = |volume: usize| {
        let (pose, slices) = (motion.poses[volume], slices_of(motion, volume));
        let shift = pose.head.apply(motion.centre) - motion.centre;
        let turn = nalgebra::UnitQuaternion::from(Rotation3::from_matrix_unchecked(pose.head.linear)).scaled_axis();
        let figures = [displacements[volume]].into_iter().chain(shift.iter().copied());
        let figures = figures.chain(turn.iter().map(|angle| angle.to_degrees())).chain(pose.eddy.iter().copied());
        let is_measured = series.shells().iter().any(|shell| shell.contains(&volume));
        let mut row = vec![(numbers[volume] + 1).into(), series.b_value(volume).into()];
        row.extend(figures.map(|figure| if is_measured { rounded(figure) } else { Cell::Missing }));
        let named: Vec<String> = slices.iter().map(|slice| (slice + 1).to_string()).collect();
        let named = if named.is_empty() { Cell::Missing } else { Cell::Text(named.join(" ")) };
        row.extend([motion.agreement[volume].map_or(Cell::Missing, rounded), slices.len().into(), named]);
        row
    };
    Table { columns: COLUMNS.map(str::to_owned).to_vec(), rows: (0..numbers.len()).map(row).collect() }
}
