//! The options of one command, with its inputs, destinations and callbacks.

use std::mem::MaybeUninit;
use std::sync::LazyLock;

use libc::{c_char, c_void};

use super::data::DataHandle;
use super::pointers::{c_string, cleared, given, optional_text, path, sized, text};
use super::status::{ErrorHandle, Status, guard};
use crate::error::Result;
use crate::pipeline::{Command, Monitor, Request};

/// Everything that one command is asked: settings, inputs, and where outputs go. Calls only read it, so it can be used
/// again, and by several threads at once while none of them changes it.
#[derive(Clone)]
pub struct OptionsHandle {
    pub(super) request: Request,
    pub(super) callbacks: Option<Callbacks>,
}

/// How a call reports. Both functions run on the thread that made the call, and may be null. Returning anything but 0
/// cancels the call, which then writes no file. They may use the library, but must not change or free the handles of
/// this call, nor leave by an exception or longjmp.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Callbacks {
    /// sizeof(fsc_callbacks)
    pub struct_size: usize,
    /// At the start, at the end, and about twenty times a second between. `fraction` rises from 0 to 1.
    pub progress: Option<unsafe extern "C" fn(user: *mut c_void, fraction: f64, stage: *const c_char) -> i32>,
    /// Something that the user should know, though the work goes on. The summary lists these too.
    pub warning: Option<unsafe extern "C" fn(user: *mut c_void, message: *const c_char) -> i32>,
    /// Passed to both. The strings that they get last until they return.
    pub user: *mut c_void,
}

pub(super) struct Listener {
    callbacks: Option<Callbacks>,
    cancelled: bool,
}

impl Listener {
    pub fn new(callbacks: Option<Callbacks>) -> Self {
        Self { callbacks, cancelled: false }
    }
}

impl Monitor for Listener {
    fn progress(&mut self, fraction: f64, stage: &str) -> bool {
        if let Some(Callbacks { progress: Some(progress), user, .. }) = self.callbacks.filter(|_| !self.cancelled) {
            // SAFETY: the caller gave this function for this `user`, and the string outlives the call.
            self.cancelled = unsafe { progress(user, fraction, c_string(stage).as_ptr()) } != 0;
        }
        !self.cancelled
    }

    fn warning(&mut self, message: &str) {
        if let Some(Callbacks { warning: Some(warning), user, .. }) = self.callbacks.filter(|_| !self.cancelled) {
            // SAFETY: as for `progress`.
            self.cancelled = unsafe { warning(user, c_string(message).as_ptr()) } != 0;
        }
    }
}

/// Not in the registry, so that no list of commands shows it.
static FAULT: LazyLock<Command> = LazyLock::new(|| {
    Command::new("fault", "Fault", "Fail as a bug would.", Vec::new(), Vec::new(), |_| panic!("a fault was asked for"))
});

impl OptionsHandle {
    pub(super) fn new(command: &str) -> Result<Self> {
        let request = if command == FAULT.name { Request::of(&FAULT) } else { Request::new(command)? };
        Ok(Self { request, callbacks: None })
    }
}

/// Options for a command of the shell, such as "run" or "track", all at their defaults. docs/reference.md lists them.
/// One more command, "fault", fails as a bug would, so that a host can test how it handles FSC_STATUS_INTERNAL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fsc_options_new(
    command: *const c_char,
    options: Option<&mut MaybeUninit<Option<Box<OptionsHandle>>>>,
    error: Option<&mut ErrorHandle>,
) -> Status {
    guard(error, || {
        let place = cleared(options)?;
        // SAFETY: the header asks for a string.
        *place = Some(Box::new(OptionsHandle::new(unsafe { text(command, "command") }?)?));
        Ok(())
    })
}

/// Frees options.
#[unsafe(no_mangle)]
pub extern "C" fn fsc_options_free(options: Option<Box<OptionsHandle>>) {
    drop(options);
}

/// Sets an option as the shell's flag would, or names the file of an input or output. `name` is the flag's, with hyphens
/// or underscores; the main input and output are "input" and "output". A switch takes "true" or "false". Lists and
/// repeatable inputs grow with each call. An unknown name is refused with the nearest known one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fsc_options_set(
    options: Option<&mut OptionsHandle>,
    name: *const c_char,
    value: *const c_char,
    error: Option<&mut ErrorHandle>,
) -> Status {
    // SAFETY: the header asks for strings.
    guard(error, || unsafe {
        given(options, "options")?.request.set(text(name, "name")?, path(value, "value")?).map(drop)
    })
}

/// As fsc_options_set(), for a number in the option's unit, whatever the locale. A switch takes 1 or 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fsc_options_set_number(
    options: Option<&mut OptionsHandle>,
    name: *const c_char,
    value: f64,
    error: Option<&mut ErrorHandle>,
) -> Status {
    // SAFETY: the header asks for a string.
    guard(error, || given(options, "options")?.request.set(unsafe { text(name, "name") }?, value.to_string()).map(drop))
}

/// Sets each member of a JSON object, such as {"step": 0.5, "only": ["a", "b"]}, or none if one is refused.
/// A null, for `json` or inside it, sets nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fsc_options_set_json(
    options: Option<&mut OptionsHandle>,
    json: *const c_char,
    error: Option<&mut ErrorHandle>,
) -> Status {
    guard(error, || {
        let options = given(options, "options")?;
        let mut request = options.request.clone();
        // SAFETY: the header asks for a string or null.
        request.set_json(unsafe { optional_text(json, "json") }?.unwrap_or("null"))?;
        options.request = request;
        Ok(())
    })
}

/// Gives an input from memory. The options share the data, whose handle may then be freed. `label` is what the stem of
/// its file, or the NAME of NAME=FILE, would be; it may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fsc_options_set_data(
    options: Option<&mut OptionsHandle>,
    name: *const c_char,
    label: *const c_char,
    data: Option<&DataHandle>,
    error: Option<&mut ErrorHandle>,
) -> Status {
    guard(error, || {
        // SAFETY: the header asks for strings.
        let (name, label) = unsafe { (text(name, "name")?, optional_text(label, "label")?) };
        given(options, "options")?.request.set_data(name, label, given(data, "data")?.data.clone())
    })
}

/// Asks for an output in memory, whether or not it also goes to a file. Options that keep nothing and name no output
/// file keep every output but those that are made only on request.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fsc_options_keep(
    options: Option<&mut OptionsHandle>,
    output: *const c_char,
    error: Option<&mut ErrorHandle>,
) -> Status {
    // SAFETY: the header asks for a string.
    guard(error, || given(options, "options")?.request.keep(unsafe { text(output, "output") }?).map(drop))
}

/// Copies `callbacks`; null removes them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fsc_options_set_callbacks(
    options: Option<&mut OptionsHandle>,
    callbacks: *const Callbacks,
    error: Option<&mut ErrorHandle>,
) -> Status {
    guard(error, || {
        // SAFETY: the header asks for null or a struct with its size set.
        let callbacks = (!callbacks.is_null()).then(|| unsafe { sized(callbacks, "callbacks") }).transpose()?;
        given(options, "options")?.callbacks = callbacks.copied();
        Ok(())
    })
}
