//! Carrying out a command, and reading its result.

use std::ffi::CString;
use std::mem::MaybeUninit;

use libc::c_char;

use super::data::{DataHandle, make};
use super::options::{Listener, OptionsHandle};
use super::pointers::{self, c_string, given, misuse, optional_text};
use super::status::{ErrorHandle, Status, contained, guard};
use crate::data::Data;
use crate::error::{Error, Result};
use crate::pipeline::Response;

/// What a command gave. It never changes, so threads may share it.
pub struct ResultHandle {
    outputs: DataHandle,
    summary: CString,
    text: CString,
}

/// Carries out any command. Either all of its files are written, or none. `result` may be null if only files are wanted.
/// The call has threads of its own, as many as the option "threads" says, which end before it returns.
#[unsafe(no_mangle)]
pub extern "C" fn fsc_call(
    options: Option<&OptionsHandle>,
    result: Option<&mut MaybeUninit<Option<Box<ResultHandle>>>>,
    error: Option<&mut ErrorHandle>,
) -> Status {
    answer(result, error, || given(options, "options").cloned())
}

/// fsc_call() of "fit" on a scan. Outputs: "tensor", "brain_mask", "fa", "md" and others.
/// Here and below, `options` are those of that command, or null for its defaults.
#[unsafe(no_mangle)]
pub extern "C" fn fsc_fit(
    dwi: Option<&DataHandle>,
    options: Option<&OptionsHandle>,
    result: Option<&mut MaybeUninit<Option<Box<ResultHandle>>>>,
    error: Option<&mut ErrorHandle>,
) -> Status {
    answer(result, error, || with_input("fit", options, given(dwi, "dwi")?))
}

/// fsc_call() of "track" on a scan, tensors or peaks. Its "output" is the streamlines.
#[unsafe(no_mangle)]
pub extern "C" fn fsc_track(
    volume: Option<&DataHandle>,
    options: Option<&OptionsHandle>,
    result: Option<&mut MaybeUninit<Option<Box<ResultHandle>>>>,
    error: Option<&mut ErrorHandle>,
) -> Status {
    answer(result, error, || with_input("track", options, given(volume, "volume")?))
}

/// fsc_call() of "bundle". `atlas` is the template: any streamlines with groups, or null for the one that the options
/// name or that is installed. Its "output" is every streamline, in order, with a group for each bundle.
#[unsafe(no_mangle)]
pub extern "C" fn fsc_bundle(
    tracts: Option<&DataHandle>,
    atlas: Option<&DataHandle>,
    options: Option<&OptionsHandle>,
    result: Option<&mut MaybeUninit<Option<Box<ResultHandle>>>>,
    error: Option<&mut ErrorHandle>,
) -> Status {
    answer(result, error, || with(with_input("bundle", options, given(tracts, "tracts")?)?, "template", atlas))
}

/// fsc_call() of "register", for two volumes or two sets of streamlines. Its "output" is the transform that takes
/// `moving` onto `fixed`, for fsc_move_points(). Keep "moved" to get `moving` after it.
#[unsafe(no_mangle)]
pub extern "C" fn fsc_register(
    moving: Option<&DataHandle>,
    fixed: Option<&DataHandle>,
    options: Option<&OptionsHandle>,
    result: Option<&mut MaybeUninit<Option<Box<ResultHandle>>>>,
    error: Option<&mut ErrorHandle>,
) -> Status {
    answer(result, error, || {
        with(with_input("register", options, given(moving, "moving")?)?, "fixed", Some(given(fixed, "fixed")?))
    })
}

/// fsc_call() of "cluster". Its "output" is every streamline, in order, with a group for each cluster, largest first.
/// Keep "tree", and give it as "from_tree", to cut the same streamlines again at once.
#[unsafe(no_mangle)]
pub extern "C" fn fsc_cluster(
    tracts: Option<&DataHandle>,
    options: Option<&OptionsHandle>,
    result: Option<&mut MaybeUninit<Option<Box<ResultHandle>>>>,
    error: Option<&mut ErrorHandle>,
) -> Status {
    answer(result, error, || with_input("cluster", options, given(tracts, "tracts")?))
}

/// fsc_call() of "measure". Its "output" is a table with a row for each group. Maps to average along the bundles are
/// given with fsc_options_set_data(options, "map", "FA", fa, error).
#[unsafe(no_mangle)]
pub extern "C" fn fsc_measure(
    tracts: Option<&DataHandle>,
    options: Option<&OptionsHandle>,
    result: Option<&mut MaybeUninit<Option<Box<ResultHandle>>>>,
    error: Option<&mut ErrorHandle>,
) -> Status {
    answer(result, error, || with_input("measure", options, given(tracts, "tracts")?))
}

/// fsc_call() of "correct": undoes motion and eddy currents; with a scan of the opposite phase direction, distortion;
/// and with a T1, brings the scan into its frame. `reverse` and `anatomy` may be null. Outputs: "dwi" and others.
#[unsafe(no_mangle)]
pub extern "C" fn fsc_correct(
    dwi: Option<&DataHandle>,
    reverse: Option<&DataHandle>,
    anatomy: Option<&DataHandle>,
    options: Option<&OptionsHandle>,
    result: Option<&mut MaybeUninit<Option<Box<ResultHandle>>>>,
    error: Option<&mut ErrorHandle>,
) -> Status {
    answer(result, error, || {
        with(with(with_input("correct", options, given(dwi, "dwi")?)?, "reverse", reverse)?, "anatomy", anatomy)
    })
}

/// fsc_call() of "run": from a scan to named, measured bundles, with `atlas` as for fsc_bundle().
/// Outputs: "tracts", "bundles", "measures", "transform", "report" and others.
#[unsafe(no_mangle)]
pub extern "C" fn fsc_run(
    dwi: Option<&DataHandle>,
    atlas: Option<&DataHandle>,
    options: Option<&OptionsHandle>,
    result: Option<&mut MaybeUninit<Option<Box<ResultHandle>>>>,
    error: Option<&mut ErrorHandle>,
) -> Status {
    answer(result, error, || with(with_input("run", options, given(dwi, "dwi")?)?, "template", atlas))
}

/// fsc_call() of "export": the groups of `tracts` as DICOM, in the study of the T1 whose folder is `anatomy`.
/// Its output "dicom" is a set with the bytes of each file, unless the options name a folder for them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fsc_export(
    tracts: Option<&DataHandle>,
    anatomy: *const c_char,
    options: Option<&OptionsHandle>,
    result: Option<&mut MaybeUninit<Option<Box<ResultHandle>>>>,
    error: Option<&mut ErrorHandle>,
) -> Status {
    answer(result, error, || {
        let mut options = with_input("export", options, given(tracts, "tracts")?)?;
        // SAFETY: the header asks for a string.
        options.request.set("anatomy", unsafe { pointers::path(anatomy, "anatomy") }?)?;
        Ok(options)
    })
}

/// Reads a file of any format that Fascicle knows. `options` are those of "convert", or null; their callbacks hear
/// of anything that had to be assumed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fsc_read(
    path: *const c_char,
    options: Option<&OptionsHandle>,
    data: Option<&mut MaybeUninit<Option<Box<DataHandle>>>>,
    error: Option<&mut ErrorHandle>,
) -> Status {
    make(data, error, || {
        let mut options = options_of("convert", options)?;
        // SAFETY: the header asks for a string.
        options.request.set("input", unsafe { pointers::path(path, "path") }?)?.keep("output")?;
        carry_out(&options)?.results.pop().map(|(_, data)| data).ok_or_else(|| Error::internal("nothing was read"))
    })
}

/// Writes data in the format that the extension of `path` names. `options` are those of "convert", or null; their
/// callbacks hear of anything that the format cannot hold.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fsc_write(
    data: Option<&DataHandle>,
    path: *const c_char,
    options: Option<&OptionsHandle>,
    error: Option<&mut ErrorHandle>,
) -> Status {
    answer(None, error, || {
        let mut options = with_input("convert", options, given(data, "data")?)?;
        // SAFETY: the header asks for a string.
        options.request.set("output", unsafe { pointers::path(path, "path") }?)?;
        Ok(options)
    })
}

/// The output of this name, or null if it was not kept. It belongs to `result`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fsc_result_output(result: Option<&ResultHandle>, name: *const c_char) -> Option<&DataHandle> {
    // SAFETY: the header asks for a string.
    let name = unsafe { optional_text(name, "name") }.ok()??;
    contained(|| Ok(given(result, "result")?.outputs.item(&name.replace('-', "_")))).ok()?
}

/// All outputs that were kept, as a set. It belongs to `result`.
#[unsafe(no_mangle)]
pub extern "C" fn fsc_result_outputs(result: Option<&ResultHandle>) -> Option<&DataHandle> {
    result.map(|result| &result.outputs)
}

/// The JSON object that the shell's --json prints: figures, "files" and "warnings". It belongs to `result`. Never null.
#[unsafe(no_mangle)]
pub extern "C" fn fsc_result_summary(result: Option<&ResultHandle>) -> *const c_char {
    result.map_or(c"".as_ptr(), |result| result.summary.as_ptr())
}

/// The lines that the shell prints for a person. They belong to `result`. Never null.
#[unsafe(no_mangle)]
pub extern "C" fn fsc_result_text(result: Option<&ResultHandle>) -> *const c_char {
    result.map_or(c"".as_ptr(), |result| result.text.as_ptr())
}

/// Frees a result with its outputs.
#[unsafe(no_mangle)]
pub extern "C" fn fsc_result_free(result: Option<Box<ResultHandle>>) {
    drop(result);
}

fn options_of(command: &str, options: Option<&OptionsHandle>) -> Result<OptionsHandle> {
    match options {
        None => OptionsHandle::new(command),
        Some(options) if options.request.command.name == command => Ok(options.clone()),
        Some(options) => Err(misuse(format!("the options are for {}, not {command}", options.request.command.name))),
    }
}

fn with_input(command: &str, options: Option<&OptionsHandle>, input: &DataHandle) -> Result<OptionsHandle> {
    with(options_of(command, options)?, "input", Some(input))
}

fn with(mut options: OptionsHandle, name: &str, input: Option<&DataHandle>) -> Result<OptionsHandle> {
    if let Some(input) = input {
        options.request.set_data(name, None, input.data.clone())?;
    }
    Ok(options)
}

fn carry_out(options: &OptionsHandle) -> Result<Response> {
    options.request.run(&mut Listener::new(options.callbacks))
}

fn answer(
    place: Option<&mut MaybeUninit<Option<Box<ResultHandle>>>>,
    error: Option<&mut ErrorHandle>,
    options: impl FnOnce() -> Result<OptionsHandle>,
) -> Status {
    guard(error, || {
        let place = place.map(|place| place.write(None));
        let response = carry_out(&options()?)?;
        if let Some(place) = place {
            let (summary, text) = (c_string(&response.json()), c_string(&response.text()));
            let outputs = response.results.into_iter().map(|(name, data)| (name.to_owned(), data)).collect();
            *place = Some(Box::new(ResultHandle { outputs: DataHandle::new(Data::Set(outputs)), summary, text }));
        }
        Ok(())
    })
}
