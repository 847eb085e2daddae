//! `fit`: a scan's mask, tensors and maps.

use super::stages::fitting::{Plan, StatedModel, fit_scan_as, scan_params};
use super::stages::peaks::describe_peaks;
use crate::data::{Data, DataKind};
use crate::diffusion::{FitMethod, TensorMaps, mask_volume};
use crate::error::Result;
use crate::options::{Options, Param, options};
use crate::pipeline::{Command, Job, Output, Place};

options! {
    struct Method {
        /// Weighted (wls, as MRtrix3) or ordinary (ols, as FSL) least squares for the tensor.
        method: FitMethod = Param::choice("Tensor fit", FitMethod::Wls).basic(),
    }
}

pub(super) fn command() -> Command {
    let inputs = vec![Param::input("Diffusion scan", DataKind::Dwi, "The diffusion-weighted scan.")];
    let output = |name, title, kind, file, help| Output::new(name, title, kind, Place::InFolder(file), help);
    Command::new(
        "fit",
        "Fit Diffusion Maps",
        "Find the brain in a diffusion scan and fit tensors or crossing fibres, with maps of anisotropy and diffusivity.",
        [inputs, scan_params(StatedModel::params(), Method::params())].concat(),
        vec![
            output("tensor", "Tensors", DataKind::Tensor, "tensor.nrrd", "The diffusion tensors, in mm²/s."),
            output("brain_mask", "Fitted mask", DataKind::Labels, "mask.nii.gz", "The voxels that were fitted."),
            output("fa", "Fractional anisotropy", DataKind::Scalar, "fa.nii.gz", "Fractional anisotropy, from 0 to 1."),
            output("md", "Mean diffusivity", DataKind::Scalar, "md.nii.gz", "The mean eigenvalue, in mm²/s."),
            output("ad", "Axial diffusivity", DataKind::Scalar, "ad.nii.gz", "The largest eigenvalue, in mm²/s."),
            output("rd", "Radial diffusivity", DataKind::Scalar, "rd.nii.gz", "The mean of the other two, in mm²/s."),
            output("v1", "Main direction", DataKind::Vectors, "v1.nii.gz", "The first eigenvector, in world RAS."),
            output(
                "peaks",
                "Fibres",
                DataKind::Peaks,
                "peaks.nii.gz",
                "With sticks or csd: three values a fibre, in world RAS, as long as its fraction or the FOD's amplitude.",
            ),
            output(
                "fod",
                "Fibre orientation distributions",
                DataKind::Fod,
                "fod.nii.gz",
                "With csd: spherical harmonics in MRtrix3's basis.",
            ),
            output(
                "used_response",
                "Response used",
                DataKind::Text,
                "response.txt",
                "With csd: the signal of one fibre, in MRtrix3's format.",
            ),
        ],
        run,
    )
}

fn run(job: &mut Job) -> Result<()> {
    let (model, method) = (job.options::<StatedModel>().model, job.options::<Method>().method);
    let plan = Plan { model, method, is_guided: false, keeps_fod: true };
    let fitted = fit_scan_as(job, job.input("input")?, plan, &job.context.part(0.3, 1.0, "Fitting"))?;
    if let Some(peaks) = fitted.peaks {
        describe_peaks(job, &peaks);
        job.put("peaks", Data::Volume(peaks));
    }
    if let Some((fod, response)) = fitted.deconvolved {
        job.put("fod", Data::Volume(fod));
        job.put("used_response", Data::Text(response));
    }
    let TensorMaps { fa, md, ad, rd, v1 } = fitted.maps;
    let mask = mask_volume(fitted.tensor.grid(), &fitted.inside)?;
    for (name, volume) in
        [("tensor", fitted.tensor), ("brain_mask", mask), ("fa", fa), ("md", md), ("ad", ad), ("rd", rd), ("v1", v1)]
    {
        job.put(name, Data::Volume(volume));
    }
    Ok(())
}
