//! Which series of a study are the diffusion scan, its reversed twin and the T1.

use std::path::Path;

use dicom_dictionary_std::tags;

use super::Converted;
use super::series::{self, Series};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::io::format::file_name;
use crate::io::names::listed;

/// Parts of the names that makers and sites give to T1-weighted series.
const T1_WORDS: [&str; 8] = ["t1", "mprage", "mp-rage", "mp_rage", "spgr", "bravo", "mp2rage", "tfl3d"];
const NOT_T1_WORDS: [&str; 5] = ["scout", "localizer", "localiser", "survey", "map"];
/// Fewer slices make a localiser or a thick clinical stack, to which nothing can be aligned.
const FEWEST_T1_SLICES: usize = 40;
/// How sites name a phase direction and its reverse, for makers whose files do not hold it.
const OPPOSITE_WORDS: [[&str; 2]; 3] = [["ap", "pa"], ["lr", "rl"], ["is", "si"]];
const REVERSED_WORDS: [&str; 4] = ["rev", "reverse", "reversed", "topup"];
const CHOOSE: &str = "Choose with --series and its number, or name a file of it";

pub(crate) struct Study<'a> {
    series: Vec<Series>,
    /// Those that the user chose, in the user's order.
    named: Vec<usize>,
    /// The user asked for the T1, whichever series that is.
    wants_t1: bool,
    context: &'a Context,
}

/// The diffusion scan of a study, and any series with the opposite phase direction.
pub(crate) struct Scans {
    pub scan: Converted,
    pub reversed: Vec<Converted>,
}

impl<'a> Study<'a> {
    /// `path` is a folder, or a file of the one series that is wanted. `choices` are numbers or descriptions.
    pub fn open(path: &Path, choices: &[String], context: &'a Context) -> Result<Self> {
        context.heed("series");
        let series = series::find(path, context)?;
        let mut named = Vec::new();
        for choice in choices.iter().filter(|choice| !means_t1(choice)) {
            let mut meant: Vec<usize> = (0..series.len()).filter(|index| answers(&series[*index], choice)).collect();
            if meant.iter().any(|index| !series[*index].is_derived()) {
                meant.retain(|index| !series[*index].is_derived());
            }
            if meant.len() > 1 {
                let names = listed(meant.iter().map(|index| series[*index].name()));
                let cure = "Give its number; if the folder holds several visits, name the folder of one, or a file";
                return Err(Error::input(format!("--series {choice} fits {} series: {names}", meant.len()), cure));
            }
            named.extend(meant);
        }
        Ok(Self { series, named, wants_t1: choices.iter().any(|choice| means_t1(choice)), context })
    }

    /// Fails unless one of `studies` has each series of `choices`.
    pub fn check_choices(studies: &[&Self], choices: &[String]) -> Result<()> {
        let all = || studies.iter().flat_map(|study| &study.series);
        let is_known = |choice: &&String| means_t1(choice) || all().any(|series| answers(series, choice));
        match choices.iter().find(|choice| !is_known(choice)) {
            Some(choice) => {
                let cause = format!("there is no series \"{choice}\" among {}", listed(all().map(Series::name)));
                Err(Error::usage(cause, "Give the number that its name begins with"))
            }
            None => Ok(()),
        }
    }

    pub fn convert(&self, series: &Series) -> Result<Converted> {
        Converted::of(series, self.context)
    }

    fn named(&self) -> impl Iterator<Item = &Series> {
        self.named.iter().map(|index| &self.series[*index])
    }

    /// The series that could serve as the anatomy: those named, or else the T1s.
    pub fn anatomies(&self) -> Vec<&Series> {
        let named: Vec<&Series> =
            self.named().filter(|series| is_one_volume(series) && !is_diffusion(series)).collect();
        if named.is_empty() { self.series.iter().filter(|series| is_t1(series)).collect() } else { named }
    }

    /// The series that no name shows to be a T1, but that have the slices of one.
    pub fn possible_anatomies(&self) -> Vec<&Series> {
        self.series.iter().filter(|series| may_be_t1(series)).collect()
    }

    /// The image that is meant where one is asked for: the only series, the T1, or the one that is named.
    pub fn image(&self) -> Result<&Series> {
        let named: Vec<&Series> = self.named().collect();
        match (&self.series[..], &self.anatomies()[..], &named[..]) {
            ([only], ..) if !self.wants_t1 => Ok(only),
            (_, [only], _) => Ok(only),
            (_, [], [only]) if !self.wants_t1 => Ok(only),
            (_, [], _) => Err(open_choice("series, none of them plainly a T1", &self.series)),
            (_, several, _) => Err(open_choice("T1 series", several.iter().copied())),
        }
    }

    /// What is meant where anything will do: the series that is named, or else the scan, or else the image.
    pub fn any(&self) -> Result<Converted> {
        match self.named().collect::<Vec<_>>()[..] {
            _ if self.wants_t1 => self.convert(self.image()?),
            [only] => self.convert(only),
            [_, ..] if self.named().all(is_one_volume) => self.convert(self.image()?),
            _ => self.scans(false)?.map_or_else(|| self.convert(self.image()?), |scans| Ok(scans.scan)),
        }
    }

    /// `None` if no series has the gradients for a tensor. With `pairs`, a scan and its twin are no open choice.
    pub fn scans(&self, pairs: bool) -> Result<Option<Scans>> {
        let (mut found, mut unusable) = (Vec::new(), Vec::new());
        let is_named = |series: &Series| self.named().any(|named| std::ptr::eq(named, series));
        // Some scanners call their only diffusion series derived, once they have corrected it.
        for derived in [false, true] {
            let is_due =
                |series: &&Series| ((series.is_derived() || series.is_phase()) && !is_named(series)) == derived;
            for series in self.series.iter().filter(is_due).filter(|series| may_be_diffusion(series)) {
                match self.convert(series) {
                    Ok(converted) => {
                        found.push((self.named().position(|named| std::ptr::eq(named, series)), converted))
                    }
                    Err(error) if is_named(series) => return Err(error),
                    Err(error) => unusable.push((series, error)),
                }
                self.context.check()?;
            }
            if found.iter().any(|(_, converted)| converted.is_scan) || !unusable.is_empty() {
                break;
            }
        }
        unusable.retain(|(series, _)| is_diffusion(series) || !is_one_volume(series));
        unusable.sort_by_key(|(series, _)| !is_diffusion(series));
        // The user's first choice, or else the most volumes, or else the first that was acquired.
        found.sort_by_key(|(choice, converted)| {
            (!converted.is_scan, choice.unwrap_or(usize::MAX), std::cmp::Reverse(converted.volumes))
        });
        let mut found = found.into_iter();
        let Some((choice, scan)) = found.next().filter(|(_, converted)| converted.is_scan) else {
            return unusable.into_iter().next().map_or(Ok(None), |(_, error)| Err(error));
        };
        for (series, error) in unusable {
            // A file's folders may bear the patient's name, and warnings are stored.
            let why = series.damaged().map_or(error.to_string(), |path| format!("{} is damaged.", file_name(path)));
            self.context.warn(format!("DICOM {} was passed over: {why}", series.label()));
        }
        let (mut reversed, rest): (Vec<_>, Vec<_>) = found.partition(|(named, other)| {
            let is_chosen = named.is_some() && (other.is_scan || is_diffusion(&other.series));
            pairs && (is_chosen || (are_alike(&scan, other) && are_opposite(&scan, other) == Some(true)))
        });
        if choice.is_none() && rest.iter().any(|(_, other)| other.is_scan) {
            let others = reversed.iter().chain(&rest).map(|(_, other)| other).filter(|other| other.is_scan);
            let mut rivals: Vec<&Series> = others.chain([&scan]).map(|rival| &rival.series).collect();
            rivals.sort_by_key(|series| series.number());
            return Err(open_choice("diffusion series", rivals));
        }
        for (_, other) in rest.iter().filter(|(_, other)| pairs && reversed.is_empty() && is_diffusion(&other.series)) {
            let why = match (are_alike(&scan, other), are_opposite(&scan, other)) {
                (false, Some(true)) => "has the opposite phase direction, but other voxels or another study",
                (true, None) => "may have the opposite phase direction; if so, name it after the scan in --series",
                _ => continue,
            };
            self.context.warn(format!("DICOM {} was not used as the reversed scan. It {why}.", other.series.label()));
        }
        if reversed.iter().any(|(named, _)| named.is_some()) {
            reversed.retain(|(named, _)| named.is_some());
        }
        Ok(Some(Scans { scan, reversed: reversed.into_iter().map(|(_, twin)| twin).collect() }))
    }

    /// As [`Self::scans`], where one is needed.
    pub fn needed_scans(&self, pairs: bool) -> Result<Scans> {
        self.scans(pairs)?.ok_or_else(|| {
            Error::input(
                format!("there is no diffusion series among {}", listed(self.series.iter().map(Series::name))),
                "Give the original images, with six directions or more. An anonymiser may have taken the private tags \
                 that hold the gradients",
            )
        })
    }
}

fn answers(series: &Series, choice: &str) -> bool {
    let names = [series.number().unwrap_or(0).to_string(), series.name(), series.description().to_owned()];
    names.iter().any(|name| name.eq_ignore_ascii_case(choice))
}

fn means_t1(choice: &str) -> bool {
    choice.eq_ignore_ascii_case("T1")
}

fn open_choice<'a>(what: &str, series: impl IntoIterator<Item = &'a Series>) -> Error {
    let names: Vec<String> = series.into_iter().map(Series::name).collect();
    Error::input(format!("it holds {} {what}: {}", names.len(), listed(&names)), CHOOSE)
}

fn has_word(series: &Series, words: &[&str]) -> bool {
    let text = |tag| series.first().text(tag);
    // GE's protocol is that of the whole visit.
    let protocol = if text(tags::MANUFACTURER).starts_with("GE") { "" } else { text(tags::PROTOCOL_NAME) };
    let names = [series.description(), protocol, text(tags::SEQUENCE_NAME), text(tags::PULSE_SEQUENCE_NAME)];
    let names = names.join(" ").to_lowercase();
    words.iter().any(|word| names.contains(word))
}

/// Whether the first contrast that its description names is T2.
fn is_t2(series: &Series) -> bool {
    let description = series.description().to_lowercase();
    let mut words = description.split(|letter: char| !letter.is_ascii_alphanumeric());
    words.find(|word| word.starts_with("t1") || word.starts_with("t2")).is_some_and(|word| word.starts_with("t2"))
}

fn is_one_volume(series: &Series) -> bool {
    !series.first().has_type("MOSAIC") && series.places().iter().all(|(_, images)| *images == 1)
}

fn is_t1(series: &Series) -> bool {
    let says_so = series.first().text(tags::ACQUISITION_CONTRAST) == "T1" || has_word(series, &T1_WORDS);
    says_so && !series.is_derived() && may_be_t1(series)
}

fn may_be_t1(series: &Series) -> bool {
    let is_whole_head = series.places().len() >= FEWEST_T1_SLICES || series.files.iter().any(|file| file.is_damaged);
    let is_other = series.is_phase() || is_t2(series) || has_word(series, &NOT_T1_WORDS) || is_diffusion(series);
    is_whole_head && is_one_volume(series) && !is_other
}

/// By its own words; only its gradients can prove it.
fn is_diffusion(series: &Series) -> bool {
    series.first().has_type("DIFFUSION")
        || series.first().text(tags::ACQUISITION_CONTRAST) == "DIFFUSION"
        || has_word(series, &["dwi", "dti", "diff", "dmri", "b0", "tensor"])
}

/// Whether it is worth converting to find out.
fn may_be_diffusion(series: &Series) -> bool {
    let is_other = !matches!(series.first().text(tags::MODALITY), "MR" | "") || series.first().has_type("FMRI");
    !is_other && (is_diffusion(series) || !is_one_volume(series))
}

/// Whether `other` is a diffusion series of the same study and voxels, as a reversed scan has to be.
fn are_alike(scan: &Converted, other: &Converted) -> bool {
    /// The share by which their pixels may differ.
    const SAME_SPACING: f64 = 0.02;
    let [one, two] = [scan, other].map(|converted| converted.series.first());
    let has_same_pixels = (one.planes.first().zip(two.planes.first()))
        .is_none_or(|(one, two)| (one.spacing[0] / two.spacing[0] - 1.0).abs() < SAME_SPACING);
    // A mosaic's size tells of its slices, and its places do not.
    let has_same_slices = one.has_type("MOSAIC") || scan.series.places().len() == other.series.places().len();
    one.size == two.size
        && has_same_pixels
        && has_same_slices
        && one.text(tags::STUDY_INSTANCE_UID) == two.text(tags::STUDY_INSTANCE_UID)
        && !scan.series.is_of_another_patient(&other.series)
        && (other.is_scan || is_diffusion(&other.series))
}

fn says(converted: &Converted, word: &str) -> bool {
    let mut words = converted.series.description().split(|letter: char| !letter.is_ascii_alphabetic());
    words.any(|own| own.eq_ignore_ascii_case(word))
}

/// Whether their phase directions are opposite. `None` if only the name of `other` hints at it.
fn are_opposite(scan: &Converted, other: &Converted) -> Option<bool> {
    if let [Some(one), Some(two)] = [scan, other].map(|own| own.sidecar["PhaseEncodingDirection"].as_str()) {
        return Some(one != two && one.trim_end_matches('-') == two.trim_end_matches('-'));
    }
    let is_reversed = |converted: &Converted| REVERSED_WORDS.iter().any(|word| says(converted, word));
    let is_pair =
        |[one, two]: &[&str; 2]| (says(scan, one) && says(other, two)) || (says(scan, two) && says(other, one));
    if OPPOSITE_WORDS.iter().any(is_pair) || is_reversed(scan) != is_reversed(other) {
        return Some(true);
    }
    let hints = OPPOSITE_WORDS.as_flattened().iter().any(|word| says(other, word) && !says(scan, word));
    (!hints).then_some(false)
}
