//! `measure`: a row of numbers for each bundle, part or region.

use super::stages::template::load_template;
use crate::bundle::central_fibres;
use crate::data::{Data, DataKind};
use crate::error::{Error, Result};
use crate::measure::{
    Guide, Lesion, MeasureOptions, Measures, Subject, Whereabouts, check_map, measure_bundles, measure_regions,
};
use crate::options::{Options, Param, Repeat, options};
use crate::pipeline::{Command, Job, Output, Place};
use crate::space::{Transform, Volume};
use crate::table::{Cell, Table};
use crate::tracts::{Group, Tracts};

/// As [`Guide::DOUBTFUL_OFFSET`], for a template that was never moved and so has no excuse.
const DOUBTFUL_OFFSET_UNMOVED: f32 = 0.02;
/// Beyond this, the profiles along a template that was never moved are of other places.
const REFUSED_OFFSET: f32 = 0.12;

options! {
    struct PartOptions {
        /// A point array of whole numbers that divides bundles into parts. Each part then has a row.
        parts: Option<String> = Param::text("Array of parts"),
    }
}

pub(super) fn command() -> Command {
    let inputs = [
        Param::data("input", "Bundles", DataKind::Tracts, "Streamlines, with one group a bundle.").positional().basic(),
        Param::data("map", "Maps", DataKind::Scalar, "An image to average, such as FA; its name starts its columns.")
            .repeat(Repeat::Named)
            .basic(),
        Param::data(
            "labels",
            "Regions",
            DataKind::Labels,
            "A label image whose regions to measure in place of bundles.",
        ),
        Param::data("lesion", "Lesion", DataKind::Region, "A mask to measure each bundle's distance to.").basic(),
        Param::data(
            "template",
            "Template",
            DataKind::Template,
            "The template that named the bundles. Profiles follow its centre lines, and so match across subjects.",
        ),
        Param::data(
            "transform",
            "Transform",
            DataKind::Transform,
            "Takes the template, or else the installed atlas, onto the subject.",
        ),
    ];
    Command::new(
        "measure",
        "Measure Bundles",
        "Measure the size of each bundle or region, and any maps within it. It also gives left-right asymmetry, \
         profiles along bundles and their distance to a lesion. A bundle that was not found has empty cells.",
        [inputs.to_vec(), MeasureOptions::params(), PartOptions::params()].concat(),
        vec![
            Output::main("Measures", DataKind::Table, "A row for each bundle, part or region."),
            Output::new(
                "profiles",
                "Profiles",
                DataKind::Table,
                Place::OnRequest,
                "A row for each point of each bundle.",
            ),
            Output::new(
                "central_fibres",
                "Central fibres",
                DataKind::Tracts,
                Place::OnRequest,
                "One streamline for each bundle: the mean of its own, with their covariance at each of 30 points.",
            ),
        ],
        run,
    )
}

fn run(job: &mut Job) -> Result<()> {
    let maps: Vec<(String, Volume)> = job.all("map")?;
    for (index, (name, map)) in maps.iter().enumerate() {
        job.blame_nth("map", index, check_map(name, map))?;
    }
    let (table, what) = match (job.count("input"), job.count("labels")) {
        (1, 0) => (of_bundles(job, &maps)?, "bundles"),
        (0, 1) => (of_regions(job, &maps)?, "regions"),
        _ => return Err(Error::usage("measure needs either streamlines or labels", "Give one of the two")),
    };
    let count = table.column("count");
    let absent = table.rows.iter().filter(|row| count.is_some_and(|count| row[count] == Cell::Missing));
    let absent: Vec<String> = absent.map(|row| row[0].text().into_owned()).collect();
    job.say(format!("Measured {} rows of {what}; {} are empty.", table.rows.len(), absent.len()));
    job.note("rows", table.rows.len());
    job.note("not_found", absent);
    job.put("output", Data::Table(table));
    Ok(())
}

fn of_bundles(job: &mut Job, maps: &[(String, Volume)]) -> Result<Table> {
    if !job.wants("profiles") {
        job.ignores("profile_points", "it applies only with --profiles");
    }
    let tracts: Tracts = job.input("input")?;
    let lesion = job.blame("lesion", job.optional("lesion")?.as_ref().map(Lesion::new).transpose())?;
    let transform: Option<Transform> = job.optional("transform")?;
    let template = (transform.is_some() || job.count("template") > 0).then(|| load_template(job)).transpose()?;
    let (transform, PartOptions { parts }) = (transform.unwrap_or_default(), job.options());
    let subject = Subject {
        tracts: &tracts,
        maps,
        lesion: lesion.as_ref(),
        guide: template.as_ref().map(|template| Guide { template, transform: &transform }),
        parts: parts.as_deref(),
        with_profiles: job.wants("profiles"),
    };
    let whereabouts = Whereabouts::of_tracts(&tracts);
    maps.iter().for_each(|(name, map)| whereabouts.check_background("the streamlines", name, map, &job.context));
    lesion.iter().for_each(|lesion| whereabouts.check_part_of_brain("The lesion", lesion.region(), &job.context));
    if let Some(guide) = subject.guide {
        job.blame("template", check_placed(job, guide, &tracts))?;
    }
    let measured = measure_bundles(subject, &job.options(), &job.context.part(0.3, 1.0, "Measuring"));
    let Measures { table, profiles, .. } = job.blame("input", measured)?;
    job.put("profiles", Data::Table(profiles));
    if job.wants("central_fibres") {
        let mut tracts = tracts;
        if tracts.groups.is_empty() {
            tracts.groups.push(Group::whole("all", &tracts));
        }
        job.put("central_fibres", Data::Tracts(central_fibres(&tracts)));
    }
    Ok(table)
}

fn check_placed(job: &Job, guide: Guide, tracts: &Tracts) -> Result<()> {
    let Some((offset, share)) = guide.offset(tracts) else { return Ok(()) };
    let cause = format!("the template does not lie on the subject: its bundles are {offset:.1} mm away");
    let (limit, cure) = match job.count("transform") {
        0 => (DOUBTFUL_OFFSET_UNMOVED, "Give the transform that run or bundle wrote for this subject"),
        _ => (
            Guide::DOUBTFUL_OFFSET,
            "Check that the transform is this subject's, for this template, and not its inverse",
        ),
    };
    if share > REFUSED_OFFSET && job.count("transform") == 0 && job.wants("profiles") {
        return Err(Error::input(cause, cure));
    } else if share > limit {
        job.context.warn(format!("Profiles may be of the wrong places, as {cause}. {cure}."));
    }
    Ok(())
}

fn of_regions(job: &Job, maps: &[(String, Volume)]) -> Result<Table> {
    let parted = job.options::<PartOptions>().parts.is_some();
    if parted
        || job.wants("profiles")
        || job.wants("central_fibres")
        || ["lesion", "template", "transform"].iter().any(|name| job.count(name) > 0)
    {
        let cause = "parts, profiles, a template and a lesion apply to bundles, not to labels";
        return Err(Error::usage(cause, "Leave them out, or give streamlines"));
    }
    let labels = job.input("labels")?;
    let whereabouts = Whereabouts::of_labels(&labels);
    maps.iter().for_each(|(name, map)| whereabouts.check_map("the regions", name, map, &job.context));
    job.blame("labels", measure_regions(&labels, maps, &job.context.part(0.3, 1.0, "Measuring")))
}
