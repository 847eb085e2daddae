//! Carries out a request on its own threads, while the calling thread alone talks to the caller:
//! MATLAB and Slicer allow callbacks on no other.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc;
use std::time::Duration;

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};

use super::command::CommonOptions;
use super::{Job, Place, Request};
use crate::context::Context;
use crate::data::Data;
use crate::error::{Error, Result};
use crate::io::{self, Staging};
use crate::options::Options;
use crate::space::Content;

const REPORT_EVERY: Duration = Duration::from_millis(50);
const SHARE_BEFORE_WRITING: f64 = 0.92;

/// Hears of a call's progress and warnings, on the calling thread. `()` ignores both.
pub trait Monitor {
    /// `fraction` rises from 0 to 1. Returning `false` cancels the call.
    fn progress(&mut self, _fraction: f64, _stage: &str) -> bool {
        true
    }

    /// Something that the user should know, though the work goes on.
    fn warning(&mut self, _message: &str) {}
}

impl Monitor for () {}

/// What a command gave.
pub struct Response {
    summary: serde_json::Map<String, serde_json::Value>,
    lines: Vec<String>,
    /// The outputs that were kept in memory.
    pub(crate) results: Vec<(&'static str, Data)>,
}

impl Response {
    /// The figures, the `files` written and the `warnings`, as the JSON object that `--json` prints.
    pub fn json(&self) -> String {
        format!("{:#}", serde_json::Value::Object(self.summary.clone()))
    }

    /// The same for a person to read.
    pub fn text(&self) -> String {
        self.lines.join("\n")
    }
}

impl Request {
    /// Runs the command. Either all of its files are written, or none.
    pub fn run(&self, monitor: &mut dyn Monitor) -> Result<Response> {
        self.check_complete()?;
        let common = CommonOptions::from_values(&self.values);
        let context = Context::watching_memory();
        let staging = Staging::new(self.command.name, common.overwrite);
        let mut response = supervise(common.threads, &context, monitor, || self.work(&context, &staging))?;
        let files: Vec<_> = staging.commit()?.iter().map(|path| path.to_string_lossy().into_owned()).collect();
        response.summary.insert("files".to_owned(), files.into());
        response.summary.insert("warnings".to_owned(), context.warnings().into());
        Ok(response)
    }

    fn work(&self, context: &Context, staging: &Staging) -> Result<Response> {
        context.check()?;
        self.remarks.iter().for_each(|remark| context.warn(remark.clone()));
        let mut job = Job::new(self, context.part(0.0, SHARE_BEFORE_WRITING, "Reading"));
        (self.command.run)(&mut job)?;
        context.allow_for(job.results.iter().map(|(_, data)| data.bytes()).max().unwrap_or(0))?;
        job.tell_of_sidecars();
        let files_read = context.files_read();
        staging.protect(self.input_files().chain(files_read.iter().map(|read| read.file.as_path())));
        let writing = context.part(SHARE_BEFORE_WRITING, 1.0, "Writing");
        let counter = writing.counter(job.results.len());
        let written: Vec<Result<()>> = (job.results.par_iter())
            .map(|(name, data)| {
                counter.add(0)?;
                let output = self.output(name)?;
                if let Some(path) = self.destination(output) {
                    let staging = self.home(output).map_or(Ok(staging.clone()), |home| staging.within(home))?;
                    io::write(data, &path, &self.values, &staging, &writing)?;
                }
                counter.add(1)
            })
            .collect();
        written.into_iter().collect::<Result<()>>()?;
        for output in &self.command.outputs {
            if let (Place::InFolder(name), Some(home)) = (output.place, self.destinations.get("output")) {
                staging.watch(&home.join(name));
            }
        }
        staging.leftovers().into_iter().chain(staging.mixtures()).for_each(|warning| context.warn(warning));
        job.warn_of_idle_options(true);
        job.warn_of_missing_outputs();
        job.results.retain(|(name, _)| self.output(name).is_ok_and(|output| self.keeps(output)));
        job.results.iter().for_each(|(_, data)| warn_of_renumbered_labels(data, context));
        Ok(Response { summary: job.summary, lines: job.lines, results: job.results })
    }
}

/// A file gets its large labels back, and memory cannot.
fn warn_of_renumbered_labels(data: &Data, context: &Context) {
    if let Data::Volume(volume) = data
        && let Content::Labels(segments) = volume.content()
        && segments.iter().any(|segment| segment.original.is_some())
    {
        context.warn(
            "Labels above 2^24 have other numbers in memory, which holds single precision. Go by the segments' names.",
        );
    }
}

fn supervise<T: Send>(
    threads: usize,
    context: &Context,
    monitor: &mut dyn Monitor,
    work: impl FnOnce() -> Result<T> + Send,
) -> Result<T> {
    let mut told = 0;
    let mut report = |fraction: f64, stage: &str| {
        for warning in &context.warnings()[told..] {
            monitor.warning(warning);
            told += 1;
        }
        if context.check().is_ok() && !monitor.progress(fraction, stage) {
            context.cancel();
        }
    };
    report(0.0, "Starting");
    context.check()?;
    let (sender, receiver) = mpsc::channel();
    let threads = context.affordable_threads(if threads > 0 { threads } else { allowed_threads() });
    let outcome = with_pool(threads, |pool| {
        pool.in_place_scope(|scope| {
            scope.spawn(move |_| {
                let outcome =
                    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| Err(Error::from_panic(&*panic)));
                let _ = sender.send(outcome);
            });
            loop {
                match receiver.recv_timeout(REPORT_EVERY) {
                    Ok(outcome) => break outcome,
                    Err(mpsc::RecvTimeoutError::Disconnected) => break Err(Error::internal("the work was lost")),
                    Err(mpsc::RecvTimeoutError::Timeout) => {
                        let (fraction, stage) = context.latest();
                        report(fraction, if stage.is_empty() { "Reading" } else { stage });
                    }
                }
            }
        })
    });
    let outcome =
        outcome.map_err(|error| Error::usage(format!("the threads did not start ({error})"), "Ask for fewer"))?;
    let (fraction, stage) = if outcome.is_ok() { (1.0, "Done") } else { context.latest() };
    report(fraction, stage);
    outcome.and_then(|value| context.check().map(|()| value))
}

/// Its threads have ended, not only their work, when this returns: a host may unload the library at once, and the next
/// call's threads take over their stacks and heaps.
fn with_pool<T>(threads: usize, body: impl FnOnce(&ThreadPool) -> T) -> std::result::Result<T, ThreadPoolBuildError> {
    std::thread::scope(|scope| {
        let mut workers = Vec::new();
        let builder = ThreadPoolBuilder::new().num_threads(threads).spawn_handler(|thread| {
            workers.push(std::thread::Builder::new().spawn_scoped(scope, move || thread.run())?);
            Ok(())
        });
        let outcome = builder.build().map(|pool| body(&pool));
        workers.into_iter().for_each(|worker| drop(worker.join()));
        outcome
    })
}

/// The cores of this process, or the scheduler's allocation if that is smaller.
fn allowed_threads() -> usize {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let allocated = ["SLURM_CPUS_PER_TASK", "NSLOTS", "NCPUS", "LSB_DJOB_NUMPROC"]
        .iter()
        .find_map(|name| std::env::var(name).ok()?.trim().parse::<usize>().ok().filter(|count| *count > 0));
    allocated.map_or(cores, |count| count.min(cores))
}
