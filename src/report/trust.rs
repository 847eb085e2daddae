//! Whether a run can be trusted, in plain words.

use std::path::Path;

use serde_json::{Value, json};

use super::ScanSection;
use super::page::grouped;
use crate::catalog;
use crate::space::Grid;
use crate::table::to_decimals;
use crate::tracts::{Finding, Group, Status};

const UNWEIGHTED_B: f64 = 50.0;
/// Below this, noise makes FA depend on the head's orientation (Jones 2004).
const ENOUGH_DIRECTIONS: usize = 20;
const USUAL_B: std::ops::RangeInclusive<f64> = 500.0..=3500.0;
/// From a newborn's brain to a large adult's with its fluid.
const USUAL_BRAIN_ML: std::ops::RangeInclusive<f64> = 300.0..=2200.0;
/// More brain than the brainstem's cross-section on a face of the image.
const CUT_FACE_MM2: f64 = 2500.0;
/// Measures of fewer streamlines than this change from scan to scan.
pub(crate) const FEW_STREAMLINES: usize = 10;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Grade {
    Good,
    Doubtful,
    Bad,
}

impl Grade {
    pub(super) fn name(self) -> &'static str {
        ["good", "doubtful", "bad"][self as usize]
    }

    fn doubtful_if(doubt: bool) -> Self {
        if doubt { Self::Doubtful } else { Self::Good }
    }
}

pub(crate) struct Check {
    pub grade: Grade,
    /// Whole sentences for a clinician, with the figure that the grade rests on.
    pub words: String,
}

/// What the stages of a run found out.
pub(crate) struct Facts<'a> {
    /// Each b-value with its number of volumes, the unweighted ones included.
    pub shells: Vec<(f64, usize)>,
    pub gradients: Check,
    /// The brain mask, on the grid of the FA map.
    pub mask: &'a [bool],
    pub template_fit: Check,
    /// `None` for a scan that was generated here.
    pub scan: Option<&'a ScanSection>,
}

pub(super) fn assess(facts: &Facts, grid: &Grid, groups: &[Group], warnings: &[String]) -> Value {
    let (shells, mask, bundles) = (shells(&facts.shells, grid), mask(facts.mask, grid), bundles(groups));
    let checks = [
        ("Scan", &shells),
        ("Gradient directions", &facts.gradients),
        ("Brain mask", &mask),
        ("Fit of the template", &facts.template_fit),
        ("Bundles", &bundles),
    ];
    let worst = checks.iter().map(|(_, check)| check.grade).fold(Grade::doubtful_if(!warnings.is_empty()), Ord::max);
    let worst = facts.scan.into_iter().map(ScanSection::grade).fold(worst, Ord::max);
    let headline = match worst {
        Grade::Good => "Every check passed.",
        Grade::Doubtful => "Read the marked points before you rely on this result.",
        Grade::Bad => "Do not rely on this result: a check failed.",
    };
    let titles = |keep: fn(usize) -> bool| -> Vec<String> {
        groups.iter().filter(|group| keep(group.members.len())).map(|group| catalog::title(&group.name)).collect()
    };
    json!({
        "grade": worst.name(),
        "headline": headline,
        "checks": checks.each_ref().map(|(topic, check)| json!({"topic": topic, "grade": check.grade.name(), "words": check.words})),
        "absent": titles(|count| count == 0),
        "warnings": warnings.iter().filter(|warning| !checks.iter().any(|(_, check)| check.words.contains(*warning))).collect::<Vec<_>>(),
    })
}

fn shells(shells: &[(f64, usize)], grid: &Grid) -> Check {
    let (unweighted, weighted): (Vec<_>, Vec<_>) = shells.iter().copied().partition(|(b, _)| *b <= UNWEIGHTED_B);
    let total = |shells: &[(f64, usize)]| shells.iter().map(|(_, volumes)| volumes).sum::<usize>();
    let listed: Vec<String> = weighted.iter().map(|(b, volumes)| format!("{volumes} at b = {b:.0}")).collect();
    let [x, y, z] = grid.spacing().map(|edge| to_decimals(edge, 2));
    let mut words = format!(
        "Volumes: {} s/mm², and {} unweighted. Voxels of {x} × {y} × {z} mm.",
        listed.join(", "),
        total(&unweighted)
    );
    let (few, unusual) = (total(&weighted) < ENOUGH_DIRECTIONS, !weighted.iter().any(|(b, _)| USUAL_B.contains(b)));
    if few {
        words +=
            &format!(" With fewer than {ENOUGH_DIRECTIONS} directions, FA and the bundles' courses are less certain.");
    }
    if unusual {
        words +=
            " No b-value is in the usual range for the brain, so the measures will not compare with published ones.";
    }
    Check { grade: Grade::doubtful_if(few || unusual), words }
}

/// Which sides of the brain the scan leaves out.
fn cuts(inside: &[bool], grid: &Grid) -> Vec<&'static str> {
    let voxel_mm3 = grid.voxel_volume();
    let mut on_faces = [[0_usize; 2]; 3];
    for at in inside.iter().enumerate().filter(|(_, inside)| **inside).map(|(voxel, _)| grid.voxel(voxel)) {
        for (axis, [first, last]) in on_faces.iter_mut().enumerate() {
            *first += usize::from(at[axis] == 0);
            *last += usize::from(at[axis] + 1 == grid.size()[axis]);
        }
    }
    let mut cuts = Vec::new();
    for (axis, faces) in on_faces.iter().enumerate() {
        let way = grid.to_world().linear.column(axis);
        let names = [["left", "right"], ["back", "front"], ["bottom", "top"]][way.iamax()];
        let cut = (0..2).filter(|face| faces[*face] as f64 * voxel_mm3 / way.norm() > CUT_FACE_MM2);
        cuts.extend(cut.map(|face| names[face ^ usize::from(way[way.iamax()] < 0.0)]));
    }
    cuts
}

fn cut_words(cuts: &[&str]) -> String {
    format!("The scan cuts the brain at the {}; bundles there end early.", cuts.join(" and the "))
}

/// Many scans end in the cerebellum, so a cut at the bottom alone is left to the report.
pub(crate) fn cut_warning(inside: &[bool], grid: &Grid) -> Option<String> {
    let cuts = cuts(inside, grid);
    cuts.iter().any(|side| *side != "bottom").then(|| cut_words(&cuts))
}

fn mask(inside: &[bool], grid: &Grid) -> Check {
    let (voxels, cuts) = (inside.iter().filter(|inside| **inside).count(), cuts(inside, grid));
    let millilitres = voxels as f64 * grid.voxel_volume() / 1000.0;
    let unusual = !USUAL_BRAIN_ML.contains(&millilitres);
    let mut words = format!(
        "It holds {} ml, which is {}the size of a human brain.",
        grouped(millilitres.round() as usize),
        if unusual { "not " } else { "" }
    );
    if !cuts.is_empty() {
        words += &format!(" {}", cut_words(&cuts));
    }
    Check { grade: Grade::doubtful_if(unusual || !cuts.is_empty()), words }
}

/// How many bundles have streamlines and are not weak, and a clause for those that are.
pub(crate) fn found_and_weak(groups: &[Group]) -> (usize, String) {
    let drawn = groups.iter().filter(|group| !group.members.is_empty()).count();
    let weak = groups.iter().filter_map(Finding::of).filter(|finding| finding.status == Status::Weak).count();
    (drawn.saturating_sub(weak), if weak > 0 { format!(", and {weak} weak") } else { String::new() })
}

fn bundles(groups: &[Group]) -> Check {
    let names: Vec<&str> = groups.iter().map(|group| group.name.as_str()).collect();
    let major = catalog::resolve(&["major".to_owned()], &names).unwrap_or_else(|_| (0..groups.len()).collect());
    let found = groups.iter().filter(|group| !group.members.is_empty()).count();
    let (sound, also) = found_and_weak(groups);
    let mut words = format!("Found {sound} of {}{also}.", groups.len());
    let is_doubted = |finding: Finding| finding.status != Status::Found || finding.interrupted_at.is_some();
    let is_weak = |group: &Group| Finding::of(group).map_or(group.members.len() < FEW_STREAMLINES, is_doubted);
    let weak = major.iter().filter(|index| is_weak(&groups[**index]));
    let weak: Vec<String> = weak.map(|index| catalog::title(names[*index])).collect();
    if (1..=4).contains(&weak.len()) {
        words += &format!(" Missing, weak or interrupted among the major ones: {}.", weak.join("; "));
    } else if !weak.is_empty() {
        words += &format!(" Of the {} major ones, {} are missing, weak or interrupted.", major.len(), weak.len());
    } else if found < groups.len() {
        words += " All the major ones are among them.";
    }
    Check { grade: if found == 0 { Grade::Bad } else { Grade::doubtful_if(!weak.is_empty()) }, words }
}

/// Folders and files are often named after the patient. Hides `files`, their neighbours of the same stem, and any
/// other word that looks like a path.
pub(super) fn without_paths(text: &str, files: &[&Path]) -> String {
    const HIDDEN: &str = "[file]";
    let mut text = text.to_owned();
    for file in files {
        let name = file.file_name().unwrap_or_default().to_string_lossy();
        let stem = name.trim_end_matches(".gz").rsplit_once('.').map_or(&*name, |(stem, _)| stem);
        let folder = file.parent().unwrap_or(file).join("");
        for private in [folder.to_string_lossy().into_owned(), format!("{stem}.")] {
            if private.len() > 1 {
                text = text.replace(&private, HIDDEN);
            }
        }
    }
    let is_path = |word: &str| {
        let has_extension = word.split('.').skip(1).any(|rest| rest.starts_with(char::is_alphabetic));
        word.contains(HIDDEN) || word.matches(['/', '\\']).count() + usize::from(has_extension) > 1
    };
    text.split(' ').map(|word| if is_path(word) { HIDDEN } else { word }).collect::<Vec<_>>().join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::space::Affine;

    #[test]
    fn warnings_lose_their_paths_and_keep_their_units() {
        let warning = "/data/Jane Doe/Doe J.bval has b in s/mm². See other/x.nii, or Doe J.nii.gz.";
        assert_eq!(
            without_paths(warning, &[Path::new("/data/Jane Doe/Doe J.nii.gz")]),
            "[file] has b in s/mm². See [file] or [file]"
        );
    }

    #[test]
    fn a_cut_brain_is_named_by_its_anatomical_side() {
        let rows = [[-3.0, 0.0, 0.0, 0.0], [0.0, 3.0, 0.0, 0.0], [0.0, 0.0, 3.0, 0.0]];
        let grid = Grid::new([40; 3], Affine::from_rows(rows)).unwrap();
        let inside = |[i, j, k]: [usize; 3]| i < 35 && (2..38).contains(&j) && (2..38).contains(&k);
        let check = mask(&(0..grid.voxel_count()).map(|voxel| inside(grid.voxel(voxel))).collect::<Vec<_>>(), &grid);
        assert_eq!(check.grade, Grade::Doubtful);
        assert!(check.words.contains("1,225 ml") && check.words.contains("at the right;"), "{}", check.words);
    }
}
