//! The stage that `track --template` and `run` share: from a subject's fibres and a template to whole bundles, each
//! with its evidence.

use super::findings::{Circumstances, tell_findings};
use super::fitting::{Fitted, given_mask};
use super::naming::Naming;
use super::placing_corridors::{Bearings, Registration, place_corridors};
use super::reseeding::ReseedingOptions;
use super::rois::{rois, warn_of_stray_rois};
use super::scaling::fa_scale;
use crate::bundle::{Bundling, Labels};
use crate::context::Context;
use crate::data::{Data, DataKind};
use crate::diffusion::csd::find_peaks;
use crate::diffusion::fibres::FibreImage;
use crate::diffusion::{Anisotropy, TensorMaps, voxels_holding_values};
use crate::error::Result;
use crate::guide::{GuidedBundle, GuidedTracker, Tissue, has_common_ends, thicknesses};
use crate::measure::Whereabouts;
use crate::memory;
use crate::options::{Options, Param, options};
use crate::pipeline::{Job, Output, Place};
use crate::report::FEW_STREAMLINES;
use crate::space::{Content, Point, Volume};
use crate::track::{Stop, TrackOptions, scout};
use crate::tracts::{Array, Finding, GUIDED_ARRAY, Status, Tracts, length};

/// Under this FA a tensor's direction is noise.
const LEAST_FA: f32 = 0.12;
/// Mean diffusivity in mm²/s, above which a voxel is mostly fluid.
const FLUID: f32 = 2.0e-3;
/// A bundle that is thinner, in voxels, fills none of them: it is weak at best, and not found if it is under one.
const RESOLVED_VOXELS: f32 = 1.4;
const USUAL_LENGTH_MM: f64 = 90.0;

options! {
    struct GuidingOptions {
        /// How many streamlines guided tracking aims at for each bundle. One that the scan bears out poorly gets fewer.
        bundle_lines: usize = Param::integer("Streamlines in each bundle", 1000, 100..=1_000_000),
    }
}

/// What guided tracking takes of the options.
pub struct Settings {
    tracking: TrackOptions,
    /// For each bundle.
    lines: usize,
}

impl Settings {
    /// Each bundle gets about `further` streamlines more than usual.
    pub fn of(job: &Job, further: usize) -> Self {
        Self { tracking: job.options(), lines: job.options::<GuidingOptions>().bundle_lines + further }
    }

    /// Those of an earlier run.
    pub fn from_record(settings: &serde_json::Value) -> Result<Self> {
        let lines =
            GuidingOptions::from_record(settings)?.bundle_lines + ReseedingOptions::from_record(settings)?.bundle_seeds;
        Ok(Self { tracking: TrackOptions::from_record(settings)?, lines })
    }
}

pub fn params() -> Vec<Param> {
    GuidingOptions::params()
}

/// `place` says where an output with this usual file name goes.
pub fn outputs(place: fn(&'static str) -> Place) -> Vec<Output> {
    let stumps = "For each interrupted bundle, if there is any, the streamlines from its ends up to the break.";
    let corridors = "The template's lines as they guided the tracking, with the push of a lesion. They are no result.";
    vec![
        Output::new("stumps", "Stumps", DataKind::Tracts, place("stumps.trx"), stumps),
        Output::new("corridors", "Corridors", DataKind::Tracts, Place::OnRequest, corridors),
    ]
}

/// A subject's fibres, ready for guided tracking.
pub struct Fibres {
    tissue: Tissue,
    bearings: Bearings,
    /// The gradient directions, if they are known.
    directions: Option<usize>,
}

impl Fibres {
    /// The template is registered unless that is `known`.
    pub fn of_scan(job: &Job, fitted: &Fitted, known: Option<Registration>, context: &Context) -> Result<Self> {
        let Fitted { tensor, inside, maps, anisotropy, fa_scale, peaks, .. } = fitted;
        let fibres =
            Self::of_tensors(job, (tensor, maps, *fa_scale), inside, (peaks.as_ref(), anisotropy), known, context)?;
        Ok(Self { directions: Some(fitted.directions), ..fibres })
    }

    /// For tensors, peaks or FODs that were fitted earlier.
    pub fn of_model(job: &Job, model: &Volume, context: &Context) -> Result<Self> {
        let mask = given_mask(job, model.grid())?.map(|(_, inside)| inside);
        let within = |inside: Vec<bool>| -> Vec<bool> {
            inside
                .iter()
                .enumerate()
                .map(|(voxel, inside)| *inside && mask.as_ref().is_none_or(|mask| mask[voxel]))
                .collect()
        };
        let holding = || job.blame("input", voxels_holding_values(model)).map(within);
        let peaks = match model.content() {
            Content::Peaks => model.clone(),
            Content::Fod => find_peaks(model, &holding()?, context)?,
            _ => {
                let inside = holding()?;
                let maps = TensorMaps::new(model, &inside, context)?;
                let tensors = (model, &maps, fa_scale(&maps.fa, &inside));
                return Self::of_tensors(job, tensors, &inside, (None, &Anisotropy::untested(&inside)), None, context);
            }
        };
        let image = job.blame("input", FibreImage::new(&peaks, context))?;
        let (inside, occupied) = (within(vec![true; model.grid().voxel_count()]), within(image.voxels_above(0.0)));
        let scouts = scout::through_fibres(&image, &inside, context)?;
        Ok(Self {
            tissue: Tissue::new(&image, &inside, &occupied, [0.0; 3])?,
            bearings: Bearings::Scouts(scouts, None),
            directions: None,
        })
    }

    /// Without peaks, each tensor is one fibre.
    fn of_tensors(
        job: &Job,
        (tensor, maps, fa_scale): (&Volume, &TensorMaps, f64),
        inside: &[bool],
        (peaks, anisotropy): (Option<&Volume>, &Anisotropy),
        known: Option<Registration>,
        context: &Context,
    ) -> Result<Self> {
        let has_fibres = |(anisotropic, fa): (&bool, &f32)| *anisotropic && (peaks.is_some() || *fa > LEAST_FA);
        let occupied: Vec<bool> = anisotropy.voxels.iter().zip(maps.fa.values()).map(has_fibres).collect();
        let peaks = peaks.map_or_else(|| maps.v1.with_content(Content::Peaks), |peaks| Ok(peaks.clone()))?;
        let image = job.blame("input", FibreImage::new(&peaks, context))?;
        let bearings = match known {
            Some(registration) => Bearings::Known(registration),
            None => Bearings::Scouts(
                scout::through_tensors(tensor, inside, &maps.fa, fa_scale, context)?,
                Some(maps.md.values().iter().map(|diffusivity| *diffusivity > FLUID).collect()),
            ),
        };
        Ok(Self {
            tissue: Tissue::new(&image, inside, &occupied, anisotropy.noise_correlations)?,
            bearings,
            directions: None,
        })
    }

    /// Gives `unguided` followed by the wanted bundles' streamlines, the labels of those, and where the template lay.
    pub fn track(
        self,
        job: &mut Job,
        naming: &Naming,
        unguided: Option<Tracts>,
        Settings { tracking: options, lines: count }: Settings,
        context: &Context,
    ) -> Result<(Tracts, Bundling, Registration)> {
        let needs_ends = has_common_ends(&naming.template);
        if !needs_ends {
            job.context.warn(
                "The template's bundles have no common ends, so they were tracked in their corridors alone: a \
                 streamline need not join two ends, and an interruption is not looked for.",
            );
        }
        let tracker = GuidedTracker::new(self.tissue, &options, needs_ends);
        let placed = place_corridors(naming, tracker, self.bearings, &context.part(0.0, 0.45, "Registering"));
        let mut placed = job.blame("input", placed)?;
        let grid = *placed.tracker.tissue.grid();
        let voxels_across: Vec<f32> =
            thicknesses(&naming.template).iter().map(|mm| mm / grid.voxel_size() as f32).collect();
        // Whatever would be followed there are its neighbours' fibres.
        naming
            .wanted
            .iter()
            .filter(|bundle| voxels_across[**bundle] < 1.0)
            .for_each(|bundle| placed.corridors.close(*bundle));
        // They are held as lines, joined, and then joined to the unguided ones.
        let points = (count * naming.wanted.len()) as f64 * USUAL_LENGTH_MM / options.step;
        memory::require((3.0 * points) as usize * size_of::<Point>())?;
        let tracking = context.part(0.45, 1.0, "Tracking each bundle");
        let mut bundles = placed.tracker.track(
            &placed.corridors,
            &naming.wanted,
            count,
            placed.registration.lesion.as_ref(),
            &tracking,
        )?;
        // A line from end to end is never a fragment, which is all that the usual shortest length is there to drop.
        let shortest = Some(options.min_length).filter(|asked| *asked != TrackOptions::default().min_length);
        let (rois, lengths) = (rois(job, None)?, shortest.unwrap_or(0.0)..=options.max_length);
        warn_of_stray_rois(job, &rois, &Whereabouts::of_voxels(&grid, |voxel| placed.tracker.tissue.has_fibres(voxel)));
        let mut filtered = Vec::new();
        for (bundle, index) in bundles.iter_mut().zip(&naming.wanted) {
            let before = bundle.lines.len();
            bundle.lines.retain(|(line, _)| lengths.contains(&length(line).into()) && rois.admits(line));
            filtered.push(2 * bundle.lines.len() < before);
            limit_status(bundle, voxels_across[*index], placed.registration.quality.trusted());
        }
        let circumstances = Circumstances {
            grid,
            thin: naming.wanted.iter().map(|bundle| voxels_across[*bundle] < RESOLVED_VOXELS).collect(),
            filtered,
            directions: self.directions,
            placed: &placed,
        };
        tell_findings(job, naming, &bundles, &circumstances)?;
        let names = || naming.wanted.iter().map(|bundle| naming.template.groups[*bundle].name.clone());
        let on_grid = |tracts: Tracts| Data::Tracts(tracts.on_grid(grid));
        if job.wants("corridors") {
            let lines = naming.wanted.iter().map(|bundle| placed.corridors.lines(*bundle));
            job.put("corridors", on_grid(Tracts::from_bundles(names().zip(lines))));
        }
        let stumps = names()
            .zip(&bundles)
            .filter_map(|(name, bundle)| Some((name, bundle.interruption.as_ref()?.stumps.clone())));
        let stumps = Tracts::from_bundles(stumps);
        if !stumps.is_empty() || job.names_file_for("stumps") {
            job.put("stumps", on_grid(stumps));
        }
        memory::require(unguided.as_ref().map_or(0, Tracts::bytes) + (2.0 * points) as usize * size_of::<Point>())?;
        let (tracts, labels, findings) = joined(naming, unguided, bundles);
        let (transform, quality) = (placed.registration.transform.clone(), placed.registration.quality);
        context.allow_for(tracts.bytes())?;
        Ok((
            tracts.on_grid(grid),
            Bundling { labels, transform, quality, labeller: None, findings },
            placed.registration,
        ))
    }
}

/// The evidence of fibres is not enough where the voxels are too coarse, or the template may lie on other fibres.
fn limit_status(bundle: &mut GuidedBundle, voxels_across: f32, is_placed_well: bool) {
    if bundle.status == Status::OutsideScan {
        (bundle.evidence, bundle.interruption) = (0.0, None);
    }
    if voxels_across < RESOLVED_VOXELS || !is_placed_well {
        bundle.status = bundle.status.max(Status::Weak);
    }
    if !is_placed_well {
        // A corridor that lies elsewhere breaks off anywhere.
        bundle.interruption = None;
    }
    if bundle.lines.len() < FEW_STREAMLINES {
        bundle.status = bundle.status.max(Status::NotFound);
    }
    if !bundle.status.is_drawn() {
        bundle.lines.clear();
    }
}

fn joined(naming: &Naming, unguided: Option<Tracts>, bundles: Vec<GuidedBundle>) -> (Tracts, Labels, Vec<Finding>) {
    let before = unguided.as_ref().map_or(0, Tracts::len);
    let (mut choices, mut findings) = (vec![None; before], Vec::new());
    for (bundle, index) in bundles.iter().zip(&naming.wanted) {
        choices.extend(bundle.lines.iter().map(|(_, rate)| Some((*index, *rate))));
        findings.push(bundle.finding());
    }
    let mut guided = Tracts::from_lines(bundles.into_iter().flat_map(|bundle| bundle.lines).map(|(line, _)| line));
    guided.line_data = Stop::ARRAYS.map(|name| Array::new(name, 1, vec![Stop::BundleEnd as u8; guided.len()])).into();
    let mut tracts = unguided.map_or(guided.clone(), |unguided| Tracts::concat(&[unguided, guided]));
    let flags: Vec<u8> = choices.iter().map(|choice| u8::from(choice.is_some())).collect();
    tracts.set_line_data(Array::new(GUIDED_ARRAY, 1, flags));
    (tracts, Labels::exclusive(naming.template.groups.len(), &choices), findings)
}
