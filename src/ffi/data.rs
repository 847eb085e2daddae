//! The one handle for data of every kind, and the simplest kinds: text, bytes and sets.

use std::any::Any;
use std::mem::MaybeUninit;
use std::sync::OnceLock;

use libc::{c_char, c_void};

use super::pointers::{Store, cleared, fill, given, misuse, sized, slice, text};
use super::status::{ErrorHandle, Status, guard};
use crate::data::Data;
use crate::error::Result;
use crate::memory;

/// Streamlines, a volume, or any other input or output. It never changes, so threads may share it.
pub struct DataHandle {
    pub(super) data: Data,
    view: OnceLock<(Box<dyn Any>, Store)>,
}

/// What a data handle holds, and so which fsc_data_get_ function takes it.
#[repr(C)]
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// The handle is null.
    None = 0,
    Tracts = 1,
    Volume = 2,
    Transform = 3,
    Table = 4,
    Markups = 5,
    /// UTF-8, such as a report.
    Text = 6,
    /// The content of a file, such as a picture.
    Bytes = 7,
    Set = 8,
}

/// Named data: the outputs of a call, or what would be a folder, with its file names.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct SetView {
    /// sizeof(fsc_set)
    pub struct_size: usize,
    pub names: *const *const c_char,
    pub items: *const *const DataHandle,
    pub count: usize,
}

impl DataHandle {
    pub(super) fn new(data: Data) -> Self {
        Self { data, view: OnceLock::new() }
    }

    /// Built once, so that its pointers last as long as the handle. A handle has one kind, and so one type of view.
    pub(super) fn view<T: Copy + 'static>(&self, build: impl FnOnce(&mut Store) -> T) -> T {
        let (view, _) = self.view.get_or_init(|| {
            let mut store = Store::default();
            (Box::new(build(&mut store)), store)
        });
        *view.downcast_ref().expect("one type of view for each kind of data")
    }

    fn set_view(&self, items: &[(String, Data)]) -> SetView {
        self.view(|store| {
            let names = items.iter().map(|(name, _)| store.text(name)).collect();
            let handles = store.hold(items.iter().map(|(_, data)| Self::new(data.clone())).collect());
            SetView {
                struct_size: size_of::<SetView>(),
                names: store.hold(names),
                items: store.hold((0..items.len()).map(|index| handles.wrapping_add(index)).collect()),
                count: items.len(),
            }
        })
    }

    /// The item of a set that has this name.
    pub(super) fn item(&self, name: &str) -> Option<&Self> {
        let Data::Set(items) = &self.data else { return None };
        let index = items.iter().position(|(known, _)| name == known)?;
        // SAFETY: the view has a handle for each item, and lives as long as `self`.
        Some(unsafe { &**self.set_view(items).items.add(index) })
    }
}

/// The body of every function that makes a data handle.
pub(super) fn make(
    place: Option<&mut MaybeUninit<Option<Box<DataHandle>>>>,
    error: Option<&mut ErrorHandle>,
    body: impl FnOnce() -> Result<Data>,
) -> Status {
    guard(error, || {
        let place = cleared(place)?;
        *place = Some(Box::new(DataHandle::new(body()?)));
        Ok(())
    })
}

/// The handle and its content, which must be of this variant of `Data`.
macro_rules! holding {
    ($handle:expr, $variant:ident) => {{
        let handle = $crate::ffi::pointers::given($handle, "data")?;
        match &handle.data {
            $crate::data::Data::$variant(content) => (handle, content),
            _ => {
                let cause = format!("the data is not of the kind {}", stringify!($variant).to_lowercase());
                return Err($crate::ffi::pointers::misuse(cause));
            }
        }
    }};
}
pub(super) use holding;

/// What `data` holds.
#[unsafe(no_mangle)]
pub extern "C" fn fsc_data_kind(data: Option<&DataHandle>) -> Kind {
    match data.map(|handle| &handle.data) {
        None => Kind::None,
        Some(Data::Tracts(_)) => Kind::Tracts,
        Some(Data::Volume(_)) => Kind::Volume,
        Some(Data::Transform(_)) => Kind::Transform,
        Some(Data::Table(_)) => Kind::Table,
        Some(Data::Markups(_)) => Kind::Markups,
        Some(Data::Text(_)) => Kind::Text,
        Some(Data::Bytes(_)) => Kind::Bytes,
        Some(Data::Set(_)) => Kind::Set,
    }
}

/// A second handle on the same data, to be freed like the first, which it may outlive: this is how one output is kept
/// while its result is freed. Points and voxels are shared, not copied.
#[unsafe(no_mangle)]
pub extern "C" fn fsc_data_share(
    data: Option<&DataHandle>,
    shared: Option<&mut MaybeUninit<Option<Box<DataHandle>>>>,
    error: Option<&mut ErrorHandle>,
) -> Status {
    make(shared, error, || Ok(given(data, "data")?.data.clone()))
}

/// Frees a data handle, and ends its views.
#[unsafe(no_mangle)]
pub extern "C" fn fsc_data_free(data: Option<Box<DataHandle>>) {
    drop(data);
}

/// Copies `size` bytes. They are of the kind text if they are UTF-8.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fsc_data_from_bytes(
    bytes: *const c_void,
    size: usize,
    data: Option<&mut MaybeUninit<Option<Box<DataHandle>>>>,
    error: Option<&mut ErrorHandle>,
) -> Status {
    make(data, error, || {
        // SAFETY: the header asks for `size` bytes.
        let bytes = unsafe { slice(bytes.cast::<u8>(), size, "bytes") }?;
        Ok(String::from_utf8(memory::collect(bytes.iter().copied())?)
            .map_or_else(|error| Data::Bytes(error.into_bytes()), Data::Text))
    })
}

/// Views text or bytes. A NUL follows them, which `size` does not count; `size` may be null.
#[unsafe(no_mangle)]
pub extern "C" fn fsc_data_get_bytes(
    data: Option<&DataHandle>,
    bytes: Option<&mut MaybeUninit<*const c_char>>,
    size: Option<&mut MaybeUninit<usize>>,
    error: Option<&mut ErrorHandle>,
) -> Status {
    guard(error, || {
        let handle = given(data, "data")?;
        let content = match &handle.data {
            Data::Text(text) => text.as_bytes(),
            Data::Bytes(bytes) => bytes,
            _ => return Err(misuse("the data is neither text nor bytes")),
        };
        given(bytes, "bytes")?.write(handle.view(|store| store.hold([content, &[0]].concat())).cast());
        if let Some(size) = size {
            size.write(content.len());
        }
        Ok(())
    })
}

/// Makes a set that shares its items, whose handles may then be freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fsc_data_from_set(
    set: *const SetView,
    data: Option<&mut MaybeUninit<Option<Box<DataHandle>>>>,
    error: Option<&mut ErrorHandle>,
) -> Status {
    // SAFETY: the header asks for `count` strings and `count` live handles.
    make(data, error, || unsafe {
        let set = sized(set, "set")?;
        let pairs = slice(set.names, set.count, "names")?.iter().zip(slice(set.items, set.count, "items")?);
        let items = pairs.map(|(name, item)| {
            Ok((text(*name, "an item's name")?.to_owned(), given(item.as_ref(), "an item")?.data.clone()))
        });
        items.collect::<Result<_>>().map(Data::Set)
    })
}

/// Views a set. The items belong to it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn fsc_data_get_set(
    data: Option<&DataHandle>,
    view: *mut SetView,
    error: Option<&mut ErrorHandle>,
) -> Status {
    guard(error, || {
        let (handle, items) = holding!(data, Set);
        // SAFETY: the header asks for a struct with its size set.
        unsafe { fill(view, handle.set_view(items)) }
    })
}
