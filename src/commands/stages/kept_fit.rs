//! The folder in which `run` keeps its fit and registration, for `retrack` to start from.

use std::path::Path;

use rayon::prelude::*;
use serde_json::{Value, json};

use super::fitting::Fitted;
use super::gradient_check::GradientStatus;
use super::naming::Naming;
use super::placing_corridors::Registration;
use super::scaling::fa_scale;
use crate::bundle::Quality;
use crate::data::{Data, DataKind};
use crate::diffusion::{Anisotropy, Shell, TensorMaps, voxels_within};
use crate::error::{Error, InFile, Result};
use crate::guide::Support;
use crate::pipeline::{Job, Output, Place};
use crate::report::ScanSection;
use crate::space::{Content, Region, Volume};
use crate::tracts::Tracts;

const VERSION: u64 = 1;
const INDEX: &str = "fit.json";
const FILES: [(&str, DataKind); 6] = [
    ("tensor.nrrd", DataKind::Tensor),
    ("masks.nrrd", DataKind::Scalar),
    ("template.trx", DataKind::Template),
    ("transform.tfm", DataKind::Transform),
    ("peaks.nrrd", DataKind::Peaks),
    ("anatomy.nrrd", DataKind::Scalar),
];

pub fn output() -> Output {
    let help = "A folder with the fit and the registration, from which retrack finds bundles again in a moment.";
    Output::new("keep_fit", "Fit to track again from", DataKind::File, Place::OnRequestAs("fit"), help)
}

pub struct KeptFit {
    pub fitted: Fitted,
    pub registration: Registration,
    pub scan: ScanSection,
    /// How many of the run's warnings, from the first, are about the scan and its fit.
    pub warnings: usize,
}

/// A kept fit as it is read again.
pub struct Reopened {
    pub kept: KeptFit,
    pub template: Tracts,
    /// The `run.json` of the run that kept it.
    pub record: Value,
}

impl KeptFit {
    pub fn put(self, job: &mut Job, naming: &Naming, record: Value) -> Result<()> {
        if !job.wants("keep_fit") {
            return Ok(());
        }
        let Self { fitted, registration: Registration { transform, chance, lesion, push, .. }, scan, warnings } = self;
        let grid = *fitted.tensor.grid();
        let lesion = lesion.map_or_else(|| vec![false; grid.voxel_count()], |lesion| voxels_within(&grid, &lesion));
        let masks = [&fitted.inside, &fitted.anisotropy.voxels, &lesion];
        let bits = |voxel: usize| f32::from((0..3).map(|bit| u8::from(masks[bit][voxel]) << bit).sum::<u8>());
        let data = [
            Some(Data::Volume(fitted.tensor.clone())),
            Some(Data::Volume(Volume::new(
                grid,
                (0..grid.voxel_count()).map(bits).collect::<Vec<_>>(),
                Content::Plain,
            )?)),
            Some(Data::Tracts(naming.template.clone())),
            Some(Data::Transform(transform)),
            fitted.peaks.map(Data::Volume),
            scan.anatomy.map(Data::Volume),
        ];
        let files = FILES.iter().zip(data).filter_map(|((name, _), data)| Some(((*name).to_owned(), data?)));
        let mut files: Vec<_> = files.collect();
        let index = json!({
            "format_version": VERSION,
            "files": files.iter().map(|(name, _)| name).collect::<Vec<_>>(),
            "shells": fitted.shells.iter().map(|shell| json!([shell.b_value, shell.volumes])).collect::<Vec<_>>(),
            "directions": fitted.directions,
            "noise_correlations": fitted.anisotropy.noise_correlations,
            "gradient_warning": if let GradientStatus::Suspect(warning) = fitted.gradient_check { Some(warning) } else { None },
            "chance": [chance.coherence, chance.agreement],
            "push": push,
            "warnings": warnings,
            "scan_quality": scan.content,
            "record": record,
        });
        files.push((INDEX.to_owned(), Data::Text(format!("{index:#}\n"))));
        job.put("keep_fit", Data::Set(files));
        Ok(())
    }
}

fn damaged() -> Error {
    Error::input("this is no fit that run has kept, or it is damaged", "Give the folder that run --keep-fit wrote")
}

/// `path` is the folder, or its index.
pub fn reopen(job: &Job, path: &Path) -> Result<Reopened> {
    let index_file = if path.is_dir() { path.join(INDEX) } else { path.to_owned() };
    if path.is_dir() && !index_file.exists() {
        return Err(damaged().in_file(path));
    }
    let Data::Text(text) = job.read(&index_file, DataKind::Text)? else { return Err(damaged().in_file(path)) };
    let index: Value = serde_json::from_str(&text).map_err(|_| damaged().in_file(path))?;
    if let Some(version) = index["format_version"].as_u64().filter(|version| *version > VERSION) {
        let cause = format!("the fit has version {version}, and this release reads up to {VERSION}");
        return Err(Error::input(cause, "Update Fascicle").in_file(path));
    }
    let read = |(name, kind): &(&str, DataKind)| {
        let is_listed = index["files"].as_array().is_some_and(|files| files.iter().any(|file| file == name));
        is_listed.then(|| job.read(&index_file.with_file_name(name), *kind)).transpose()
    };
    let data: Vec<_> = FILES.par_iter().with_max_len(1).map(read).collect::<Result<_>>()?;
    assemble(job, &index, data).in_file(path)
}

fn assemble(job: &Job, index: &Value, data: Vec<Option<Data>>) -> Result<Reopened> {
    let Ok(
        [
            Some(Data::Volume(tensor)),
            Some(Data::Volume(masks)),
            Some(Data::Tracts(template)),
            Some(Data::Transform(transform)),
            peaks,
            anatomy,
        ],
    ) = <[_; 6]>::try_from(data)
    else {
        return Err(damaged());
    };
    let [peaks, anatomy] =
        [peaks, anatomy].map(|data| if let Some(Data::Volume(volume)) = data { Some(volume) } else { None });
    let (grid, record) = (*tensor.grid(), index["record"].clone());
    if peaks.iter().chain([&masks]).any(|volume| *volume.grid() != grid) {
        return Err(damaged());
    }
    let [inside, anisotropic, lesion] =
        [0, 1, 2].map(|bit| masks.component(0).iter().map(|bits| *bits as u8 >> bit & 1 == 1).collect::<Vec<_>>());
    let number = |value: &Value| value.as_f64().ok_or_else(damaged);
    let shell = |pair: &Value| Ok(Shell { b_value: number(&pair[0])?, volumes: number(&pair[1])? as usize });
    let (correlations, fit) = (&index["noise_correlations"], &record["template_fit"]);
    let maps = TensorMaps::new(&tensor, &inside, &job.context.part(0.05, 0.1, "Reading"))?;
    let fitted = Fitted {
        fa_scale: fa_scale(&maps.fa, &inside),
        anisotropy: Anisotropy {
            voxels: anisotropic,
            noise_correlations: [number(&correlations[0])?, number(&correlations[1])?, number(&correlations[2])?],
        },
        shells: index["shells"].as_array().ok_or_else(damaged)?.iter().map(shell).collect::<Result<_>>()?,
        directions: number(&index["directions"])? as usize,
        gradient_check: match index["gradient_warning"].as_str() {
            Some(warning) => GradientStatus::Suspect(warning.to_owned()),
            None if record["gradient_check"]["verdict"] == "passed" => GradientStatus::Passed,
            None => GradientStatus::Unchecked,
        },
        inside,
        tensor,
        maps,
        peaks,
        deconvolved: None,
        peaks_suit_whole_brain: false,
    };
    let registration = Registration {
        transform,
        quality: Quality {
            fit: number(&fit["fit"])?,
            distance_mm: fit["distance_mm"].as_f64(),
            explained: number(&fit["explained"])?,
        },
        chance: Support {
            coherence: number(&index["chance"][0])? as f32,
            agreement: number(&index["chance"][1])? as f32,
        },
        lesion: lesion.contains(&true).then_some(Region::Voxels { grid, inside: lesion }),
        push: index["push"].as_f64().map(|share| share.clamp(0.0, 1.0) as f32),
    };
    let scan = ScanSection { content: index["scan_quality"].clone(), anatomy };
    Ok(Reopened {
        kept: KeptFit { fitted, registration, scan, warnings: number(&index["warnings"])? as usize },
        template,
        record,
    })
}
