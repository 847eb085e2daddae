//! What `connect` gives: labelled streamlines, matrices, a picture and the paper's figures.

use rayon::prelude::*;

use crate::commands::stages::subjects;
use crate::connect::{Connections, Connectome, Consistency, line_means};
use crate::data::{Data, DataKind};
use crate::error::{Error, Result};
use crate::measure::{Whereabouts, check_map, rounded};
use crate::options::{Options, Param, Repeat, options};
use crate::pipeline::{Job, Output, Place};
use crate::report::heat_map;
use crate::space::Volume;
use crate::table::{Cell, Table};
use crate::tracts::{Tracts, length};

options! {
    struct FilterOptions {
        /// In a group, a bundle is consistent if every subject has it and their centre lines lie, on average, within
        /// this distance of the common one.
        consistency: f64 = Param::number("Limit of consistency", 5.0, 0.0..=100.0).unit("mm"),
        /// Keep only the bundles that are consistent across the group.
        consistent_only: bool = Param::flag("Only consistent bundles"),
    }
}

pub(super) fn params() -> Vec<Param> {
    let help = "An image, such as FA, to average along each bundle. For a group, give each name once for each subject, in order.";
    [vec![Param::data("map", "Map", DataKind::Scalar, help).repeat(Repeat::Named).basic()], FilterOptions::params()]
        .concat()
}

pub(super) fn outputs() -> Vec<Output> {
    use DataKind::{File, Labels, Scalar, Table, Tracts};
    use Place::{InFolder, OnRequest};
    [
        ("tracts", "Labelled streamlines", Tracts, OnRequest, "The first subject's streamlines, with a group for each pair of regions."),
        ("counts", "Streamline counts", Table, InFolder("count.csv"), "The matrix of counts, summed over a group."),
        ("lengths", "Mean lengths", Table, InFolder("length.csv"), "The matrix of mean lengths in mm."),
        ("connections", "Connections", Table, InFolder("connections.csv"), "A row for each bundle, with all its figures."),
        ("picture", "Picture", File, InFolder("count.png"), "The matrix of counts on a logarithmic scale."),
        ("files", "Folder of results", File, InFolder(""), "Each subject's labelled streamlines as NAME.trx, a matrix for each map, and in a group each subject's own matrices."),
        ("t1_to_scan", "T1 on the scan", File, InFolder("t1_to_scan.png"), "Slices by which to judge that registration."),
        ("atlas_to_t1", "Atlas on the T1", File, InFolder("atlas_to_t1.png"), "Slices by which to judge that registration."),
        ("subject_labels", "Labels on the subject", Labels, OnRequest, "The labels where they lie on the first subject."),
        ("transforms", "Labels to subjects", File, OnRequest, "A folder with the transform from the labels onto each subject, a group's splines included."),
        ("fa", "Fractional anisotropy", Scalar, OnRequest, "The FA map of the scan."),
    ]
    .map(|(name, title, kind, place, help)| Output::new(name, title, kind, place, help))
    .into()
}

/// Each name with its image for each subject.
pub(super) fn read_maps(job: &Job, subjects: usize) -> Result<Vec<(String, Vec<Volume>)>> {
    let mut maps: Vec<(String, Vec<Volume>)> = Vec::new();
    for (index, (name, map)) in job.all::<Volume>("map")?.into_iter().enumerate() {
        job.blame_nth("map", index, check_map(&name, &map))?;
        match maps.iter_mut().find(|(known, _)| *known == name) {
            Some((_, images)) => images.push(map),
            None => maps.push((name, vec![map])),
        }
    }
    if let Some((name, images)) = maps.iter().find(|(_, images)| images.len() != subjects) {
        let cause = format!("the map {name} is given {} times for {subjects} subjects", images.len());
        return Err(Error::usage(cause, "Give it once for each, in order, as NAME=FILE"));
    }
    Ok(maps)
}

/// One value for each streamline of each subject.
pub(super) struct Measured {
    /// The stem of its matrix's file.
    stem: String,
    column: String,
    values: Vec<Vec<f32>>,
}

impl Measured {
    /// The lengths, and then the maps.
    pub fn all(job: &Job, tractograms: &[Tracts], maps: &[(String, Vec<Volume>)]) -> Result<Vec<Self>> {
        let values = tractograms.par_iter().map(|tracts| tracts.lines().map(length).collect()).collect();
        let mut all = vec![Self { stem: "length".to_owned(), column: "length_mm".to_owned(), values }];
        for (name, images) in maps {
            job.context.check()?;
            let values: Vec<_> = tractograms.iter().zip(images).map(|(tracts, map)| line_means(tracts, map)).collect();
            if values.iter().any(|lines| lines.iter().all(|value| value.is_nan())) {
                return Err(Error::input(
                    format!("the map {name} misses the streamlines"),
                    "Check that both are in one space",
                ));
            }
            for (tracts, map) in tractograms.iter().zip(images) {
                Whereabouts::of_tracts(tracts).check_map("the streamlines", name, map, &job.context);
            }
            all.push(Self { stem: format!("{name}_mean"), column: format!("{name}_mean"), values });
        }
        Ok(all)
    }
}

pub(super) struct Results<'a> {
    connectome: Connectome,
    regions: &'a [String],
    names: Vec<String>,
    measured: Vec<Measured>,
    /// For each bundle, in a group.
    consistent: Option<Vec<bool>>,
}

fn whole(count: f64) -> Cell {
    (count as usize).into()
}

impl<'a> Results<'a> {
    pub fn new(
        job: &Job,
        mut connectome: Connectome,
        regions: &'a [String],
        names: Vec<String>,
        measured: Vec<Measured>,
    ) -> Result<Self> {
        let FilterOptions { consistency, consistent_only } = job.options();
        let holds = |bundle: &Consistency| bundle.subjects == names.len() && bundle.difference <= consistency;
        let consistent: Option<Vec<_>> =
            (names.len() > 1).then(|| connectome.metrics.bundles.iter().map(holds).collect());
        if consistent_only {
            let Some(kept) = consistent.as_ref().filter(|kept| kept.contains(&true)) else {
                let cure = "Give two or more subjects, raise the limit of consistency, or keep all bundles";
                return Err(Error::input("no bundle is consistent across subjects", cure));
            };
            connectome
                .homes
                .iter_mut()
                .flatten()
                .for_each(|home| *home = home.filter(|home| kept[home.bundle as usize]));
        }
        Ok(Self { connectome, regions, names, measured, consistent })
    }

    pub fn put(&self, job: &mut Job, mut tractograms: Vec<Tracts>) -> Result<()> {
        let (connections, homes) =
            (Connections { regions: self.regions, pairs: &self.connectome.pairs }, &self.connectome.homes);
        let counts = connections.counts(homes.iter().flatten());
        let listed: Vec<_> = (0..counts.len()).filter(|bundle| counts[*bundle] > 0.0).collect();
        tractograms.iter_mut().zip(homes).for_each(|(tracts, homes)| connections.attach(tracts, homes, &listed));
        let of_counts = |counts: &[f64]| Data::Table(connections.table(&connections.matrix(counts, 0.0), whole));
        let of_means = |means: &[f64]| Data::Table(connections.table(&connections.matrix(means, f64::NAN), rounded));
        let pooled =
            |measured: &Measured| connections.means(homes.iter().flatten().zip(measured.values.iter().flatten()));
        let means: Vec<_> = self.measured.iter().map(pooled).collect();
        job.put("tracts", Data::Tracts(tractograms[0].clone()));
        let mut files = subjects::files(&self.names, ".trx", tractograms.into_iter().map(Data::Tracts));
        files.extend(
            self.measured.iter().zip(&means).skip(1).map(|(map, means)| (format!("{}.csv", map.stem), of_means(means))),
        );
        for (index, name) in self.names.iter().enumerate().filter(|_| self.names.len() > 1) {
            files.push((format!("{name}_count.csv"), of_counts(&connections.counts(homes[index].iter()))));
            for Measured { stem, values, .. } in &self.measured {
                files.push((
                    format!("{name}_{stem}.csv"),
                    of_means(&connections.means(homes[index].iter().zip(&values[index]))),
                ));
            }
        }
        let shades: Vec<_> = connections.matrix(&counts, 0.0).into_iter().map(f64::ln_1p).collect();
        job.put("files", Data::Set(files));
        job.put("counts", of_counts(&counts));
        job.put("lengths", of_means(&means[0]));
        job.put("connections", Data::Table(self.rows(&connections, &listed, &counts, &means)));
        job.put("picture", Data::Bytes(heat_map(&shades, self.regions.len()).png()?));
        self.tell(job, listed.len(), counts.iter().sum::<f64>() as usize);
        Ok(())
    }

    fn rows(&self, connections: &Connections, listed: &[usize], counts: &[f64], means: &[Vec<f64>]) -> Table {
        let mut columns = ["bundle", "region_1", "region_2", "count"].map(String::from).to_vec();
        columns.extend(self.measured.iter().map(|measured| measured.column.clone()));
        if self.consistent.is_some() {
            columns.extend(["subjects", "centre_difference_mm", "consistent"].map(String::from));
        }
        let row = |&bundle: &usize| {
            let [from, to] = connections.pairs[bundle].map(|region| self.regions[region].as_str().into());
            let mut row = vec![connections.name(bundle).as_str().into(), from, to, whole(counts[bundle])];
            row.extend(means.iter().map(|means| rounded(means[bundle])));
            if let Some(consistent) = &self.consistent {
                let Consistency { subjects, difference } = self.connectome.metrics.bundles[bundle];
                row.extend([subjects.into(), rounded(difference), usize::from(consistent[bundle]).into()]);
            }
            row
        };
        Table { columns, rows: listed.iter().map(row).collect() }
    }

    fn tell(&self, job: &mut Job, bundles: usize, assigned: usize) {
        let Connectome { homes, iterations, converged, metrics, .. } = &self.connectome;
        let streamlines: usize = homes.iter().map(Vec::len).sum();
        let totals = [
            ("regions", self.regions.len()),
            ("bundles", bundles),
            ("streamlines", streamlines),
            ("assigned", assigned),
        ];
        totals.into_iter().chain([("iterations", *iterations)]).for_each(|(key, total)| job.note(key, total));
        job.note("converged", *converged);
        job.note("miv_mm", metrics.in_bundle_variation);
        job.note("med_mm", metrics.end_distance);
        job.say(format!(
            "{assigned} of {streamlines} streamlines are in {bundles} bundles between {} regions.",
            self.regions.len()
        ));
        job.say(format!(
            "They lie {:.1} mm from their bundle's centre line (MIV), and their ends {:.1} mm from its regions (MED).",
            metrics.in_bundle_variation, metrics.end_distance
        ));
        if !converged {
            job.context
                .warn(format!("Streamlines were still changing bundles after {iterations} iterations. Allow more."));
        }
        let Some(consistent) = &self.consistent else { return };
        let consistent = consistent.iter().filter(|holds| **holds).count();
        job.note("subjects", self.names.clone());
        job.note("gmiv_mm", metrics.group_variation);
        job.note("mbcd_mm", metrics.centre_difference);
        job.note("size_ratio", metrics.size_ratio);
        job.note("least_jacobian", metrics.least_jacobian);
        job.note("consistent_bundles", consistent);
        job.say(format!(
            "Across {} subjects GMIV is {:.1} mm and MBCD {:.1} mm; {consistent} bundles are consistent.",
            self.names.len(),
            metrics.group_variation,
            metrics.centre_difference
        ));
        if metrics.least_jacobian.is_some_and(|least| least <= 0.0) {
            job.context.warn("A subject's spline folds. Check that every subject lies well on the labels.");
        }
    }
}
