//! The stage that `bundle` and `run` share: from streamlines and a template to named bundles.

use rayon::prelude::*;

use super::quality;
use super::shapes::warn_of_empty_bundles;
use super::template::load_template;
use super::trimming::{self, Trim};
use crate::bundle::{self, Bundling, Labels, Method, Model, Quality};
use crate::catalog;
use crate::cluster::density;
use crate::context::Context;
use crate::data::{Data, DataKind};
use crate::diffusion::watson;
use crate::error::{Error, Result};
use crate::measure::{Lesion, Whereabouts, membership};
use crate::options::{Options, Param, choice, options};
use crate::pipeline::{Job, Output, Place};
use crate::register::move_tracts;
use crate::space::{Content, Transform, Volume};
use crate::tracts::{Array, Group, Tracts, corners};

const PART_ARRAY: &str = "part";
/// How far a compact streamline may lie from the tracked one, in mm: a fifth of a usual voxel.
const COMPACT_TOLERANCE_MM: f32 = 0.5;
/// Its longest step, in mm, for programs that look only at points.
const COMPACT_STEP_MM: f32 = 20.0;

choice! {
    enum NamingMethod { Mixture = "mixture", Ufibre = "ufibre", Watson = "watson" }
}

options! {
    struct WantedBundles {
        /// The bundles to give: names, short names such as CST_L, patterns with *, or the sets surgical, major,
        /// motor, language and visual. The whole template is still fitted. Without it, all of them.
        only: Vec<String> = Param::list("Bundles").basic(),
    }
}

options! {
    struct NamingOptions {
        /// How bundles are modelled. mixture follows fans and can find a bundle missing; ufibre is the method of Xu et
        /// al. (2009) as published; watson registers as mixture does, then classifies by position and direction.
        method: NamingMethod = Param::choice("Bundling method", NamingMethod::Mixture),
        /// Divide each bundle into this many parts that match across subjects, in the point array part.
        parts: Option<usize> = Param::integer("Parts of each bundle", None, 1..=100),
        /// Store only the named streamlines, by those of their points that keep them within half a millimetre, and
        /// no file for each bundle. Measures are taken before that.
        compact: bool = Param::flag("Compact results"),
    }
}

pub fn template_param() -> Param {
    let help = "Streamlines in named bundles, or a model from the template command. Without it, the installed atlas.";
    Param::data("template", "Template", DataKind::Template, help).basic()
}

pub fn params() -> Vec<Param> {
    [subject_params(), NamingOptions::params(), bundle::UfibreOptions::params(), vec![trimming::param()]].concat()
}

/// Those that do not depend on how bundles are named.
pub fn subject_params() -> Vec<Param> {
    let help = "A tumour, stroke or cavity. It does not steer the registration, and streamlines through it are kept. \
                Guided tracking finds how far it has pushed the bundles aside.";
    [vec![Param::data("lesion", "Lesion", DataKind::Region, help).basic()], WantedBundles::params()].concat()
}

pub fn chooses_bundles(job: &Job) -> bool {
    !job.options::<WantedBundles>().only.is_empty()
}

/// `place` says where an output with this usual file name goes.
pub fn outputs(place: fn(&'static str) -> Place) -> Vec<Output> {
    vec![
        Output::new(
            "bundles",
            "One model for each bundle",
            DataKind::Bundles,
            place("bundles"),
            "A folder with a file for each bundle.",
        ),
        Output::new(
            "bundle_maps",
            "Map of each bundle",
            DataKind::File,
            Place::OnRequestAs("bundle-maps"),
            "A folder with a volume for each bundle: how surely each voxel belongs to it. Its outline lies at 0.5.",
        ),
        Output::new(
            "transform",
            "Template to subject",
            DataKind::Transform,
            place("transform.tfm"),
            "The transform that takes the template onto the subject.",
        ),
        Output::new(
            "inverse_transform",
            "Subject to template",
            DataKind::Transform,
            Place::OnRequest,
            "The transform that takes the subject onto the template.",
        ),
        Output::new(
            "moved_template",
            "Template on the subject",
            DataKind::Tracts,
            Place::OnRequest,
            "The template's own streamlines, moved onto the subject.",
        ),
    ]
}

/// Everything but the streamlines, read and checked before any long work.
pub struct Naming {
    pub template: Tracts,
    pub model: Model,
    options: NamingOptions,
    /// Indices of the template's groups.
    pub wanted: Vec<usize>,
    pub lesion: Option<Lesion>,
    trims: Vec<Trim>,
}

pub struct Named {
    /// Every streamline, with a group for each wanted bundle.
    pub tracts: Tracts,
    pub transform: Transform,
    pub quality: Quality,
}

impl Naming {
    pub fn prepare(job: &Job) -> Result<Self> {
        Self::with(job, load_template(job)?)
    }

    pub fn with(job: &Job, template: Tracts) -> Result<Self> {
        Ok(Self { options: job.options(), ..Self::of_template(job, template)? })
    }

    /// For a command that has [`subject_params`] alone.
    pub fn of_template(job: &Job, template: Tracts) -> Result<Self> {
        let (options, WantedBundles { only }) = (NamingOptions::default(), job.options());
        let model = job.blame("template", Model::of(&template))?;
        let wanted = catalog::resolve(&only, &template.groups.iter().map(|group| &group.name).collect::<Vec<_>>())?;
        let lesion = job.blame("lesion", job.optional("lesion")?.as_ref().map(Lesion::new).transpose())?;
        Ok(Self { trims: trimming::trims(job, &template)?, template, model, options, wanted, lesion })
    }

    /// The places among the wanted bundles of the major ones; of all, if the template has none that is known as such.
    pub fn major(&self) -> Vec<usize> {
        let names: Vec<_> = self.template.groups.iter().map(|group| &group.name).collect();
        let major = catalog::resolve(&["major".to_owned()], &names).ok();
        (0..self.wanted.len())
            .filter(|at| major.as_ref().is_none_or(|major| major.contains(&self.wanted[*at])))
            .collect()
    }

    pub fn is_mixture(&self) -> bool {
        self.options.method == NamingMethod::Mixture
    }

    /// The point array that divides bundles, if one was asked for.
    pub fn parts(&self) -> Option<&'static str> {
        self.options.parts.map(|_| PART_ARRAY)
    }

    pub fn bundle(&self, job: &Job, tracts: &Tracts, context: &Context) -> Result<Bundling> {
        let bundle::UfibreOptions { template_weight } = job.options();
        let method = if self.options.method == NamingMethod::Ufibre {
            Method::Ufibre { template_weight }
        } else {
            Method::Mixture
        };
        let bundling = bundle::bundle(
            tracts,
            &self.template,
            &self.model,
            method,
            self.lesion.as_ref().map(Lesion::region),
            context,
        );
        let mut bundling = job.blame("input", bundling)?;
        if self.options.method == NamingMethod::Watson {
            let moved = move_tracts(&self.template, &bundling.transform, context)?;
            bundling.labels =
                Labels::exclusive(moved.groups.len(), &watson::classify_streamlines(&moved, tracts, context)?);
        }
        Ok(bundling)
    }

    /// Puts the labels on the streamlines, tells the user of them, and hands over everything in [`outputs`].
    pub fn finish(&self, job: &mut Job, mut tracts: Tracts, bundling: Bundling, context: &Context) -> Result<Named> {
        let Bundling { mut labels, transform, quality, findings, .. } = bundling;
        if let Some(lesion) = &self.lesion {
            Whereabouts::of_tracts(&tracts).check_part_of_brain("The lesion", lesion.region(), &job.context);
        }
        self.trims.iter().for_each(|trim| trim.apply(job, &tracts, &mut labels));
        self.attach(labels, &mut tracts);
        tracts.groups.iter_mut().zip(findings).for_each(|(group, finding)| group.data = finding.arrays());
        if let Some(count) = self.options.parts {
            self.dissect(&mut tracts, &transform, count, context)?;
        }
        if job.wants("bundles") && (!self.options.compact || job.names_file_for("bundles")) {
            job.put("bundles", bundle_files(&tracts));
        }
        if job.wants("bundle_maps") {
            let maps = bundle_maps(&tracts, context);
            job.put("bundle_maps", job.blame("input", maps)?);
        }
        if job.wants("moved_template") {
            job.put("moved_template", Data::Tracts(move_tracts(&self.template, &transform, context)?));
        }
        job.put("transform", Data::Transform(transform.clone()));
        job.put("inverse_transform", Data::Transform(transform.inverse()));
        quality::tell(job, &tracts, &quality);
        if self.wanted.len() < self.template.groups.len() {
            warn_of_empty_bundles(job, &tracts, &["*".to_owned()]);
        }
        Ok(Named { tracts, transform, quality })
    }

    /// The named streamlines as they are to be stored.
    pub fn stored(&self, tracts: Tracts) -> Data {
        if !self.options.compact {
            return Data::Tracts(tracts);
        }
        let mut members: Vec<u32> = tracts.groups.iter().flat_map(|group| group.members.iter().copied()).collect();
        members.sort_unstable();
        members.dedup();
        let named = tracts.subset(&members);
        let kept = |line: usize| corners(named.line(line), COMPACT_TOLERANCE_MM, COMPACT_STEP_MM);
        Data::Tracts(named.thinned(&(0..named.len()).into_par_iter().map(kept).collect::<Vec<_>>()))
    }

    fn attach(&self, mut labels: Labels, tracts: &mut Tracts) {
        let mut numbers = vec![0; self.template.groups.len()];
        tracts.groups.clear();
        for bundle in &self.wanted {
            let mut members = std::mem::take(&mut labels.members[*bundle]);
            // A point has one part, so a streamline that is divided has one bundle.
            members
                .retain(|member| self.options.parts.is_none() || labels.best[*member as usize] == Some(*bundle as u32));
            tracts.groups.push(Group::new(&self.template.groups[*bundle].name, members));
            numbers[*bundle] = tracts.groups.len() as i32;
        }
        let mut label: Vec<i32> =
            labels.best.iter().map(|best| best.map_or(0, |best| numbers[best as usize])).collect();
        let mut membership = vec![0.0; tracts.len()];
        for (number, group) in (1..).zip(&tracts.groups) {
            for member in group.members.iter().map(|member| *member as usize) {
                label[member] = if label[member] == 0 { number } else { label[member] };
                membership[member] = labels.membership[member];
            }
        }
        tracts.set_line_data(Array::new("bundle", 1, label));
        tracts.set_line_data(Array::new("membership", 1, membership));
    }

    fn dissect(&self, tracts: &mut Tracts, transform: &Transform, count: usize, context: &Context) -> Result<()> {
        let mut parts = vec![0; tracts.points().len()];
        for (group, bundle) in tracts.groups.iter().zip(&self.wanted).filter(|(group, _)| !group.members.is_empty()) {
            let (guide, onto_subject) = watson::model_bundle(&self.template, *bundle, transform);
            let found = watson::dissect(&guide, &onto_subject, &tracts.gather(&group.members), count, context)?;
            let points = group.members.iter().flat_map(|member| tracts.range(*member as usize));
            points.zip(found).for_each(|(point, part)| parts[point] = part);
        }
        tracts.point_data.retain(|array| array.name != PART_ARRAY);
        tracts.point_data.push(Array::new(PART_ARRAY, 1, parts));
        Ok(())
    }
}

/// A folder with a file for each group.
pub fn bundle_files(tracts: &Tracts) -> Data {
    let alone = |group: &Group| {
        let mut bundle = tracts.gather(&group.members);
        bundle.line_data.retain(|array| array.name != "bundle");
        bundle.groups = vec![Group { data: group.data.clone(), ..Group::whole(&group.name, &bundle) }];
        (format!("{}.vtp", group.name), Data::Tracts(bundle))
    };
    Data::Set(tracts.groups.par_iter().map(alone).collect())
}

/// A folder with a volume for each group, on the grid that the streamlines were made on.
fn bundle_maps(tracts: &Tracts, context: &Context) -> Result<Data> {
    let grid = tracts.reference.ok_or_else(|| {
        Error::input("the streamlines do not say which grid they were made on", "Convert them to trx with --reference")
    })?;
    let map = |group: &Group| {
        let counts = density(&tracts.gather(&group.members), &grid, &context.part(1.0, 1.0, "Mapping the bundles"))?;
        let map = Volume::new(grid, membership(&counts)?, Content::Plain)?;
        Ok((format!("{}.nii.gz", group.name), Data::Volume(map)))
    };
    Ok(Data::Set(tracts.groups.par_iter().map(map).collect::<Result<_>>()?))
}
