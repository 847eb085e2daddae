//! Naming streamlines after a template, while registering it.
