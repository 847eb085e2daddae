//! Which series of a study are the diffusion scan, its reversed twin and the T1.

use std::path::Path;

use dicom_dictionary_std::tags;

use super::Converted;
use super::series::{self, Series};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::io::names::listed;

/// Parts of the names that makers and sites give to T1-weighted series.
const T1_WORDS: [&str; 7] = ["t1", "mprage", "mp-rage", "mp_rage", "spgr", "bravo", "mp2rage"];
const NOT_T1_WORDS: [&str; 4] = ["scout", "localizer", "survey", "map"];
/// Fewer slices make a localiser or a thick clinical stack, to which nothing can be aligned.
const FEWEST_T1_SLICES: usize = 40;
/// How sites name a phase direction and its reverse, for makers whose files do not hold it.
const OPPOSITE_WORDS: [[&str; 2]; 3] = [["ap", "pa"], ["lr", "rl"], ["is", "si"]];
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
    /// Why a series that may be a scan or a twin could not be used.
    pub unusable: Vec<Error>,
}

impl<'a> Study<'a> {
    /// `path` is a folder, or a file of the one series that is wanted. `choices` are numbers or descriptions.
    pub fn open(path: &Path, choices: &[String], context: &'a Context) -> Result<Self> {
        context.heed("series");
        let series = series::find(path, context)?;
        let mut named = Vec::new();
        for choice in choices.iter().filter(|choice| !means_t1(choice)) {
            named.extend((0..series.len()).filter(|index| answers(&series[*index], choice)));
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
            let is_due = |series: &&Series| (series.is_derived() && !is_named(series)) == derived;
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
            if found.iter().any(|(_, converted)| converted.is_scan()) || !unusable.is_empty() {
                break;
            }
        }
        unusable.retain(|(series, _)| is_diffusion(series) || !is_one_volume(series));
        unusable.sort_by_key(|(series, _)| !is_diffusion(series));
        // The user's first choice, or else the most volumes, or else the first that was acquired.
        found.sort_by_key(|(choice, converted)| {
            (!converted.is_scan(), choice.unwrap_or(usize::MAX), std::cmp::Reverse(converted.b_values.len()))
        });
        let unusable: Vec<Error> = unusable.into_iter().map(|(_, error)| error).collect();
        let mut found = found.into_iter();
        let Some((choice, scan)) = found.next().filter(|(_, converted)| converted.is_scan()) else {
            return unusable.into_iter().next().map_or(Ok(None), Err);
        };
        let (mut reversed, rest): (Vec<_>, Vec<_>) = found.partition(|(named, other)| {
            let is_chosen = named.is_some() && (other.is_scan() || is_diffusion(&other.series));
            pairs && (is_chosen || are_twins(&scan, other))
        });
        if choice.is_none() && rest.iter().any(|(_, other)| other.is_scan()) {
            let others = reversed.iter().chain(&rest).map(|(_, other)| other).filter(|other| other.is_scan());
            let mut rivals: Vec<&Series> = others.chain([&scan]).map(|rival| &rival.series).collect();
            rivals.sort_by_key(|series| series.number());
            return Err(open_choice("diffusion series", rivals));
        }
        if reversed.iter().any(|(named, _)| named.is_some()) {
            reversed.retain(|(named, _)| named.is_some());
        }
        Ok(Some(Scans { scan, reversed: reversed.into_iter().map(|(_, twin)| twin).collect(), unusable }))
    }

    /// As [`Self::scans`], where one is needed.
    pub fn needed_scans(&self, pairs: bool) -> Result<Scans> {
        self.scans(pairs)?.ok_or_else(|| {
            Error::input(
                format!("there is no diffusion series among {}", listed(self.series.iter().map(Series::name))),
                "Give the original images with their gradients, not maps derived from them",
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
    let names = [series.description(), series.first().text(tags::PROTOCOL_NAME)].join(" ").to_lowercase();
    words.iter().any(|word| names.contains(word))
}

fn is_one_volume(series: &Series) -> bool {
    !series.first().has_type("MOSAIC") && series.places().iter().all(|(_, images)| *images == 1)
}

fn is_t1(series: &Series) -> bool {
    let says_so = series.first().text(tags::ACQUISITION_CONTRAST) == "T1" || has_word(series, &T1_WORDS);
    let is_whole_head = series.places().len() >= FEWEST_T1_SLICES || series.files.iter().any(|file| file.is_damaged);
    let is_other = series.is_derived() || has_word(series, &NOT_T1_WORDS) || is_diffusion(series);
    says_so && is_whole_head && is_one_volume(series) && !is_other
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

fn are_twins(scan: &Converted, other: &Converted) -> bool {
    let [one, two] = [scan, other].map(|converted| converted.series.first());
    let is_alike = one.size == two.size
        && one.text(tags::STUDY_INSTANCE_UID) == two.text(tags::STUDY_INSTANCE_UID)
        && !scan.series.is_of_another_patient(&other.series)
        && !two.has_type("P")
        && (other.is_scan() || is_diffusion(&other.series));
    let are_opposite = match [scan, other].map(|converted| converted.sidecar["PhaseEncodingDirection"].as_str()) {
        [Some(one), Some(two)] => one != two && one.trim_end_matches('-') == two.trim_end_matches('-'),
        _ => {
            let says = |converted: &Converted, word: &str| {
                let mut words = converted.series.description().split(|letter: char| !letter.is_ascii_alphabetic());
                words.any(|own| own.eq_ignore_ascii_case(word))
            };
            (OPPOSITE_WORDS.iter())
                .any(|[one, two]| (says(scan, one) && says(other, two)) || (says(scan, two) && says(other, one)))
        }
    };
    is_alike && are_opposite
}
