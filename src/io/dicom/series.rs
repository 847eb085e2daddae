//! The files of a folder, sorted into series, and whether each series is whole.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use dicom_core::Tag;
use dicom_dictionary_std::tags;
use rayon::prelude::*;
use sha2::{Digest, Sha256};

use super::header::{Header, Plane};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::io::format::{self, Format};
use crate::space::Vector;

/// Folders below the one that is named; a disc has patient, study and series under DICOM.
const DEEPEST: usize = 6;
/// Slices nearer than this, in mm, are at one place.
const SAME_PLACE_MM: f64 = 0.02;
/// A step between slices that is this much longer than the shortest has room for another slice.
const GAP_RATIO: f64 = 1.5;

#[derive(Debug, Clone)]
pub(crate) struct Series {
    /// At least one, each instance once.
    pub(super) files: Vec<Header>,
    /// Files of its folders that are too damaged to tell their series.
    strays: Vec<PathBuf>,
    /// Pictures of where the slices lie, which some scanners put into the series itself.
    insets: Vec<Header>,
}

fn is_dicom(path: &Path, context: &Context) -> bool {
    path.is_file() && matches!(Format::of_file(path, context), Ok(Some(Format::Dicom)))
}

/// What a broken copy leaves of a numbered file: nothing, or some of the zeros that DICOM begins with.
fn is_stump(path: &Path) -> bool {
    const PREAMBLE: u64 = 128;
    format::file_name(path).contains(|letter: char| letter.is_ascii_digit())
        && path.metadata().is_ok_and(|file| file.is_file() && file.len() <= PREAMBLE)
        && std::fs::read(path).is_ok_and(|bytes| bytes.iter().all(|byte| *byte == 0))
}

/// The slices of a series, and the odd image of another size or direction among them.
fn without_insets(files: Vec<Header>) -> (Vec<Header>, Vec<Header>) {
    /// At most one file in this many is an inset.
    const RARE: usize = 20;
    /// The cosine between the normals of slices that belong together, even if the scanner followed the head.
    const ALIGNED: f64 = 0.9;
    let usual = &files[files.len() / 2];
    let (size, normal) = (usual.size, usual.planes.first().map(Plane::normal));
    let is_slice = |file: &Header| {
        let is_aligned = |normal: Vector| file.planes.first().is_some_and(|own| own.normal().dot(&normal) > ALIGNED);
        file.is_damaged || (file.size == size && normal.is_none_or(is_aligned))
    };
    if files.iter().filter(|file| !is_slice(file)).count() * RARE > files.len() {
        return (files, Vec::new());
    }
    files.into_iter().partition(is_slice)
}

/// The files within `folder`, down to `depth` folders below it, as they are found.
fn walk(folder: &Path, depth: usize) -> impl Iterator<Item = PathBuf> {
    let mut waiting = vec![(folder.to_owned(), 0)];
    std::iter::from_fn(move || {
        loop {
            let (path, level) = waiting.pop()?;
            if !path.is_dir() {
                return Some(path);
            } else if level <= depth {
                waiting.extend(format::entries(&path).into_iter().flatten().rev().map(|entry| (entry, level + 1)));
            }
        }
    })
}

/// Whether this is a DICOM file, or a folder with one among its first files.
pub(crate) fn holds_dicom(path: &Path, context: &Context) -> bool {
    const MOST_FILES: usize = 2000;
    walk(path, DEEPEST).take(MOST_FILES).any(|file| is_dicom(&file, context))
}

/// Every series of images in a folder, in order of number; or, for a file, its own series.
pub(super) fn find(path: &Path, context: &Context) -> Result<Vec<Series>> {
    let path = std::path::absolute(path)?;
    let named = if path.metadata()?.is_dir() { None } else { Header::read(&path) };
    // A file that is no image, such as DICOMDIR, stands for its whole folder.
    let folder = if path.is_dir() { &path } else { path.parent().unwrap_or(&path) };
    let files: Vec<PathBuf> = walk(folder, if named.is_some() { 0 } else { DEEPEST }).collect();
    let is_wanted = |file: &Path| is_dicom(file, context) || is_stump(file);
    let read = |file: &PathBuf| context.check().map(|()| is_wanted(file).then(|| Header::read(file)).flatten());
    let headers: Vec<Option<Header>> = files.par_iter().map(read).collect::<Result<_>>()?;
    let (strays, mut headers): (Vec<Header>, Vec<Header>) = (headers.into_iter().flatten())
        .partition(|header| header.is_damaged && header.text(tags::SERIES_INSTANCE_UID).is_empty());
    // Of two copies of an instance, a whole one is kept.
    headers.sort_by_key(|header| header.is_damaged);
    let key = |header: &Header| {
        let texts = [tags::SERIES_INSTANCE_UID, tags::PATIENT_ID].map(|tag| header.text(tag).to_owned());
        // Where an anonymiser has taken the UID, the description still tells series apart.
        let description = texts[0].is_empty().then(|| header.text(tags::SERIES_DESCRIPTION).to_owned());
        (header.integer(tags::SERIES_NUMBER), texts, description)
    };
    let (mut grouped, mut seen) = (BTreeMap::<_, Vec<Header>>::new(), BTreeSet::new());
    for header in headers.into_iter().filter(|header| named.as_ref().is_none_or(|named| key(named) == key(header))) {
        let instance = [tags::SOP_INSTANCE_UID, tags::INSTANCE_NUMBER].map(|tag| header.text(tag).to_owned());
        if instance[0].is_empty() || seen.insert((key(&header), instance)) {
            grouped.entry(key(&header)).or_default().push(header);
        }
    }
    if grouped.is_empty() {
        return Err(match named.as_ref().or(strays.first()) {
            Some(damaged) => damaged_file(&damaged.path),
            None => Error::input("it holds no DICOM images", "Name the folder of the study"),
        });
    }
    let with_strays = |files: Vec<Header>| {
        let (files, insets) = without_insets(files);
        let folders: BTreeSet<_> = files.iter().map(|file| file.path.parent()).collect();
        let near = strays.iter().filter(|stray| folders.contains(&stray.path.parent()));
        Series { strays: near.map(|stray| stray.path.clone()).collect(), files, insets }
    };
    Ok(grouped.into_values().map(with_strays).collect())
}

fn damaged_file(path: &Path) -> Error {
    Error::input("this DICOM file is cut short or damaged", "Copy or export its series again").in_file(path)
}

impl Series {
    pub(super) fn first(&self) -> &Header {
        &self.files[0]
    }

    pub fn number(&self) -> Option<i32> {
        self.first().integer(tags::SERIES_NUMBER)
    }

    pub(super) fn description(&self) -> &str {
        let texts = [tags::SERIES_DESCRIPTION, tags::PROTOCOL_NAME].map(|tag| self.first().text(tag));
        texts.into_iter().find(|text| !text.is_empty()).unwrap_or_default()
    }

    /// Its number and description, as in `17_DWI_AP`.
    pub fn name(&self) -> String {
        format!("{}_{}", self.number().unwrap_or(0), self.description().replace(char::is_control, " "))
    }

    /// Without the description, which is free text, for what is stored in results.
    pub fn label(&self) -> String {
        self.number().map_or("the series".to_owned(), |number| format!("series {number}"))
    }

    pub(super) fn is_derived(&self) -> bool {
        self.files.iter().all(|file| file.has_type("DERIVED"))
    }

    pub(super) fn is_phase(&self) -> bool {
        self.files.iter().all(|file| file.has_type("P") || file.has_type("PHASE"))
    }

    /// A file that is damaged, and is or may be of this series.
    pub(super) fn damaged(&self) -> Option<&Path> {
        let own = self.files.iter().find(|file| file.is_damaged).map(|file| &file.path);
        own.or(self.strays.first()).map(PathBuf::as_path)
    }

    /// Tells one frame of reference from another, and gives nothing of either away.
    pub fn frame_digest(&self) -> Option<String> {
        self.digest(&[tags::FRAME_OF_REFERENCE_UID])
    }

    /// The same for a patient within one frame, whose UID keeps a short ID from being guessed.
    pub fn patient_digest(&self) -> Option<String> {
        self.digest(&[tags::FRAME_OF_REFERENCE_UID, tags::PATIENT_ID])
    }

    /// `None` if one of the attributes is empty.
    fn digest(&self, attributes: &[Tag]) -> Option<String> {
        let texts: Vec<&str> = attributes.iter().map(|tag| self.first().text(*tag)).collect();
        let hex = || Sha256::digest(texts.join("\\"))[..8].iter().map(|byte| format!("{byte:02x}")).collect();
        texts.iter().all(|text| !text.is_empty()).then(hex)
    }

    /// Whether an attribute that both have tells two patients apart. Names decide only where an ID is lacking,
    /// since one person's is often spelled in two ways.
    pub fn is_of_another_patient(&self, other: &Self) -> bool {
        let differs = |tag| {
            let letters = |series: &Self| -> String {
                series.first().text(tag).to_lowercase().chars().filter(|letter| letter.is_alphanumeric()).collect()
            };
            let (own, others) = (letters(self), letters(other));
            (!own.is_empty() && !others.is_empty()).then(|| own != others)
        };
        differs(tags::PATIENT_BIRTH_DATE) == Some(true)
            || differs(tags::PATIENT_ID).or_else(|| differs(tags::PATIENT_NAME)) == Some(true)
    }

    /// Each place along the normal, in rising order, with the number of images there.
    pub(super) fn places(&self) -> Vec<(f64, usize)> {
        let planes = || self.files.iter().flat_map(|file| &file.planes);
        let Some(normal) = planes().next().map(|plane| plane.normal()) else { return Vec::new() };
        let mut heights: Vec<f64> = planes().map(|plane| plane.position.dot(&normal)).collect();
        heights.sort_by(f64::total_cmp);
        heights.chunk_by(|low, high| high - low < SAME_PLACE_MM).map(|same| (same[0], same.len())).collect()
    }

    /// The instance numbers that are skipped, as words; empty if there are none.
    fn skipped_numbers(&self) -> String {
        const SHOWN: usize = 8;
        let all = self.files.iter().chain(&self.insets);
        let mut numbers: BTreeSet<i64> =
            all.filter_map(|file| file.integer(tags::INSTANCE_NUMBER)).map(i64::from).collect();
        // Numbers that start high run on from another series; those that start low started at 1.
        if numbers.first().is_some_and(|first| (2..=numbers.len() as i64 / 2).contains(first)) {
            numbers.insert(0);
        }
        let gaps = numbers.iter().zip(numbers.iter().skip(1)).filter(|(low, high)| *high - *low > 1);
        let mut words: Vec<String> = gaps
            .map(
                |(low, high)| {
                    if high - low == 2 { format!("{}", low + 1) } else { format!("{} to {}", low + 1, high - 1) }
                },
            )
            .collect();
        if words.len() > SHOWN {
            words.splice(SHOWN.., ["and more".to_owned()]);
        }
        words.join(", ")
    }

    /// What the series holds and what its headers announce, if that is more.
    fn shortfall(&self, volumes: usize) -> Option<String> {
        let frames = |file: &Header| file.planes.len().max(1);
        let images: usize = self.files.iter().chain(&self.insets).map(frames).sum();
        let counts =
            [(tags::NUMBER_OF_TEMPORAL_POSITIONS, volumes, "volumes"), (tags::IMAGES_IN_ACQUISITION, images, "images")];
        counts.into_iter().filter(|_| !self.first().has_type("MOSAIC")).find_map(|(tag, held, what)| {
            let announced = usize::try_from(self.first().integer(tag)?).ok()?;
            (1..announced)
                .contains(&held)
                .then(|| format!("{} has {held} of the {announced} {what} that it announces", self.label()))
        })
    }

    /// Fails if a file is damaged or slices are missing. Whole volumes that are missing leave a usable scan, and
    /// give the words of a warning.
    pub(super) fn check_whole(&self) -> Result<Option<String>> {
        if let Some(file) = self.files.iter().find(|file| file.is_damaged) {
            return Err(damaged_file(&file.path));
        }
        let (places, skipped) = (self.places(), self.skipped_numbers());
        let most = places.iter().map(|place| place.1).max().unwrap_or(0);
        let mut lacking: usize = places.iter().map(|place| most - place.1).sum();
        let steps = || places.windows(2).map(|pair| pair[1].0 - pair[0].0);
        let step = steps().fold(f64::INFINITY, f64::min);
        lacking += most
            * steps().filter(|gap| *gap > GAP_RATIO * step).map(|gap| (gap / step).round() as usize - 1).sum::<usize>();
        // A mosaic's position is that of its sheet, which moves when the scanner follows the head.
        if lacking == 0 || self.first().has_type("MOSAIC") {
            let gaps = (!skipped.is_empty()).then(|| format!("{} has no images numbered {skipped}", self.label()));
            let stray = (self.strays.first())
                .map(|path| format!("{} is damaged, and may belong to {}", format::file_name(path), self.label()));
            let words: Vec<String> = gaps.or_else(|| self.shortfall(most)).into_iter().chain(stray).collect();
            return Ok((!words.is_empty()).then(|| words.join("; ")));
        }
        if let Some(stray) = self.strays.first() {
            return Err(damaged_file(stray));
        }
        let which = if skipped.is_empty() { "at its start or end".to_owned() } else { format!("numbered {skipped}") };
        let cause = format!("{} lacks {lacking} of its images, {which}", self.label());
        Err(Error::input(cause, "Copy or export the whole series again"))
    }
}
