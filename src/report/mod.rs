//! Pictures and HTML pages.
