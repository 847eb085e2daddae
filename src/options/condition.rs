//! What must hold for an option to have an effect.

#[derive(Debug, Clone, Copy)]
pub(crate) enum Condition {
    /// That choice has one of these values. Where the summary tells what `auto` came to, that counts.
    Is(&'static str, &'static [&'static str]),
    /// It has none of them.
    IsNot(&'static str, &'static [&'static str]),
    /// One of these options, inputs or outputs is given.
    Given(&'static [&'static str]),
    /// None of them is.
    Absent(&'static [&'static str]),
}

impl Condition {
    /// The options that it speaks of.
    pub fn names(&self) -> &[&'static str] {
        match self {
            Self::Is(name, _) | Self::IsNot(name, _) => std::slice::from_ref(name),
            Self::Given(names) | Self::Absent(names) => names,
        }
    }

    /// It ends the sentence "It applies only …".
    pub fn text(&self) -> String {
        let flags = self.names().iter().map(|name| flag(name)).collect::<Vec<_>>().join(" or ");
        match self {
            Self::Is(_, values) => format!("with {flags} {}", values.join(" or ")),
            Self::IsNot(_, values) => format!("without {flags} {}", values.join(" or ")),
            Self::Given(_) => format!("with {flags}"),
            Self::Absent(_) => format!("without {flags}"),
        }
    }
}

/// An option as the user types it.
pub(crate) fn flag(name: &str) -> String {
    if name == "input" { "an input".to_owned() } else { format!("--{}", name.replace('_', "-")) }
}
