//! Findings as arrays on a template's streamlines.

use super::analysis::Findings;
use super::results::Results;
use crate::measure::CentreLine;
use crate::space::Point;
use crate::tracts::{Array, Group, Tracts, length, resample_into};

/// An atlas may have several points to a millimetre, and each would carry every array.
const STEP_MM: f32 = 1.0;

impl Findings {
    /// One painted column for one measure: for each structure, its value at each place. NaN is missing.
    pub fn field(&self, results: &Results, measure: usize, column: &str) -> Option<Vec<Vec<f64>>> {
        let column = self.statistics.column(column)?;
        let rows = self.statistics.rows.iter().skip(measure * self.statistics.rows.len() / results.measures.len());
        let mut values = rows.map(|row| row[column].number().unwrap_or(f64::NAN));
        Some(results.structures.iter().map(|one| values.by_ref().take(one.features.len()).collect()).collect())
    }
}

impl Results {
    /// Whether the rows are whole bundles or points along them, which a template has too.
    pub fn can_be_painted(&self) -> bool {
        self.keys.name == "bundle" && !self.keys.is_network && self.keys.place != Some("part")
    }
}

/// The template's bundles that were analysed.
pub(crate) struct Painted {
    /// A group for each structure of the results, empty if the template lacks it, and a point array
    /// `MEASURE_COLUMN` for each painted column.
    pub tracts: Tracts,
    /// For each group.
    pub centres: Vec<Option<CentreLine>>,
}

/// `None` if the template has none of the bundles.
pub(crate) fn paint(template: &Tracts, results: &Results, findings: &Findings) -> Option<Painted> {
    // The centre lines are those of the whole template, as they were when the profiles were measured.
    let mut all_centres = CentreLine::of_groups(template, &template.groups);
    let (mut lines, mut groups, mut centres) = (Vec::new(), Vec::new(), Vec::new());
    let mut places: Vec<(usize, usize)> = Vec::new();
    for (index, structure) in results.structures.iter().enumerate() {
        let own = template.groups.iter().position(|group| group.name == structure.name);
        let centre = own.and_then(|own| all_centres[own].take());
        let first = lines.len() as u32;
        if let Some((own, centre)) = own.zip(centre.as_ref()) {
            let count = structure.features.len();
            for line in template.groups[own].members.iter().map(|member| thinned(template.line(*member as usize))) {
                let place = |position: f32| (index, ((position * count as f32) as usize).min(count - 1));
                places.extend(centre.positions(&line).into_iter().map(place));
                lines.push(line);
            }
        }
        groups.push(Group::new(&structure.name, (first..lines.len() as u32).collect()));
        centres.push(centre);
    }
    let mut tracts = Tracts::from_lines(lines);
    (tracts.groups, tracts.reference) = (groups, template.reference);
    for (measure, title) in results.measures.iter().enumerate() {
        for column in &findings.painted {
            let field = findings.field(results, measure, column)?;
            let values: Vec<f32> = places.iter().map(|(structure, place)| field[*structure][*place] as f32).collect();
            tracts.point_data.push(Array::new(format!("{title}_{column}"), 1, values));
        }
    }
    (!tracts.is_empty()).then_some(Painted { tracts, centres })
}

fn thinned(line: &[Point]) -> Vec<Point> {
    let mut points = vec![[0.0; 3]; line.len().min(((length(line) / STEP_MM) as usize).saturating_add(2))];
    resample_into(line, &mut points);
    points
}
