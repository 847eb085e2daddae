//! What the library says of itself, and of a bundle's name.

use std::ffi::CString;
use std::mem::MaybeUninit;
use std::sync::OnceLock;

use libc::c_char;

use super::data::{DataHandle, make};
use super::pointers::{c_string, given, text};
use super::status::{ErrorHandle, Status, contained, guard};
use crate::data::Data;
use crate::{catalog, describe};

/// The number in the library's SONAME. It rises only if programs built on an older header would break.
pub const FSC_ABI_VERSION: u32 = 1;

/// The FSC_ABI_VERSION of the library that is loaded.
#[unsafe(no_mangle)]
pub extern "C" fn fsc_abi_version() -> u32 {
    FSC_ABI_VERSION
}

/// The release, as "MAJOR.MINOR.PATCH". Valid for ever.
#[unsafe(no_mangle)]
pub extern "C" fn fsc_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// Every command with its inputs, options and outputs, as JSON, from which a front can build its help and widgets.
/// docs/c.md lists the keys. Valid for ever.
#[unsafe(no_mangle)]
pub extern "C" fn fsc_describe() -> *const c_char {
    static JSON: OnceLock<CString> = OnceLock::new();
    JSON.get_or_init(|| c_string(&contained(|| Ok(describe::json().to_string())).unwrap_or_default())).as_ptr()
}

/// A bundle's name in words, as text: "Left arcuate fasciculus" for "ArcuateFasciculus_L".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fsc_bundle_title(
    name: *const c_char,
    title: Option<&mut MaybeUninit<Option<Box<DataHandle>>>>,
    error: Option<&mut ErrorHandle>,
) -> Status {
    // SAFETY: the header asks for a string.
    make(title, error, || Ok(Data::Text(catalog::title(unsafe { text(name, "name") }?))))
}

/// Writes three values to `rgb`: the colour in which Fascicle draws a bundle of this name, in every report and front.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fsc_bundle_colour(
    name: *const c_char,
    rgb: *mut u8,
    error: Option<&mut ErrorHandle>,
) -> Status {
    // SAFETY: the header asks for a string, and room for three values.
    guard(error, || unsafe {
        given(rgb.cast::<MaybeUninit<[u8; 3]>>().as_mut(), "rgb")?.write(catalog::colour(text(name, "name")?));
        Ok(())
    })
}
