//! The query file, which docs/shapes.md describes.

use super::{Condition, Queries, Query, Verb};
use crate::error::{Error, Result, suggest};

const VERSION: &str = "1";
const VERBS: [(&str, Verb); 9] = [
    ("through", Verb::Through),
    ("ends", Verb::Ends),
    ("avoid", Verb::Avoid),
    ("right_of", Verb::Beyond { axis: 0, sign: 1.0 }),
    ("left_of", Verb::Beyond { axis: 0, sign: -1.0 }),
    ("anterior_to", Verb::Beyond { axis: 1, sign: 1.0 }),
    ("posterior_to", Verb::Beyond { axis: 1, sign: -1.0 }),
    ("above", Verb::Beyond { axis: 2, sign: 1.0 }),
    ("below", Verb::Beyond { axis: 2, sign: -1.0 }),
];
/// What may wrap a name, as editors and spreadsheets write it.
const QUOTES: [char; 6] = ['"', '\'', '“', '”', '‘', '’'];

fn names(list: &str) -> Vec<String> {
    let names = list.split([',', ';', '\t']).map(|name| name.trim().trim_matches(QUOTES).trim());
    names.filter(|name| !name.is_empty()).map(Into::into).collect()
}

impl Queries {
    pub fn parse(text: &str) -> Result<Self> {
        let (mut queries, mut sides) = (Vec::<Query>::new(), ["L".to_owned(), "R".to_owned()]);
        for (line, content) in (1..).zip(text.lines()) {
            let refuse = |cause: String, cure: &str| Error::input(format!("line {line} {cause}"), cure);
            let content = content.split('#').next().unwrap_or_default().trim();
            if content.is_empty() {
                continue;
            }
            if let Some(name) = content.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
                queries.push(Query { name: name.trim().into(), conditions: Vec::new() });
                continue;
            }
            let Some((key, list)) = content.split_once([':', '=']) else {
                return Err(refuse(
                    "is no tract and no condition".into(),
                    "Write [NAME], or for example through: REGION",
                ));
            };
            let (key, regions) = (key.trim().to_lowercase().replace([' ', '-'], "_"), names(list));
            match (key.as_str(), queries.last_mut()) {
                ("version", _) if regions == [VERSION] => {}
                ("version", _) => {
                    return Err(refuse(format!("asks for a version other than {VERSION}"), "Use a newer Fascicle"));
                }
                ("sides", None) if regions.len() == 2 => sides = [regions[0].clone(), regions[1].clone()],
                ("sides", _) => return Err(refuse("cannot set the sides".into(), "Name two, before the first tract")),
                (_, None) => return Err(refuse("belongs to no tract".into(), "Put [NAME] above it")),
                (_, Some(_)) if regions.is_empty() => return Err(refuse("names no region".into(), "Name one or more")),
                (_, Some(query)) => match VERBS.iter().find(|(name, _)| *name == key) {
                    Some((_, verb)) => query.conditions.push(Condition { verb: *verb, regions, line: Some(line) }),
                    None => {
                        let cure = suggest(&key, VERBS.map(|(name, _)| name));
                        return Err(refuse(format!("has the unknown condition \"{key}\""), &cure));
                    }
                },
            }
        }
        Self(queries.into_iter().flat_map(|query| query.on_each_side(&sides)).collect()).checked()
    }

    fn checked(self) -> Result<Self> {
        let mut seen = std::collections::BTreeSet::new();
        for Query { name, conditions } in &self.0 {
            if name.is_empty() || !seen.insert(name) {
                return Err(Error::input(format!("the name \"{name}\" is empty or taken"), "Give each tract its own"));
            }
            if conditions.iter().all(|condition| condition.verb == Verb::Avoid) {
                let cause = format!("the tract \"{name}\" has no region to reach");
                return Err(Error::input(cause, "Add a line such as through: REGION"));
            }
        }
        if self.0.is_empty() {
            return Err(Error::input("there is no query", "Write [NAME], and under it for example through: REGION"));
        }
        Ok(self)
    }
}

impl Query {
    /// One for each side if its name has `{side}`, and otherwise itself.
    fn on_each_side(self, [left, right]: &[String; 2]) -> Vec<Self> {
        if !self.name.contains("{side}") {
            return vec![self];
        }
        let on_side = |(side, other): (&String, &String)| {
            let mut query = self.clone();
            let regions = query.conditions.iter_mut().flat_map(|condition| &mut condition.regions);
            for name in regions.chain([&mut query.name]) {
                *name = name.replace("{side}", side).replace("{other}", other);
            }
            query
        };
        [(left, right), (right, left)].map(on_side).into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sides_are_spelled_out() {
        let text = "sides: lh, rh\n[ u_{side} ] # short\n Through = “{side}-a”; b,\navoid: {other}-a\n";
        let Queries(queries) = Queries::parse(text).unwrap();
        assert_eq!([&queries[0].name, &queries[1].name], ["u_lh", "u_rh"]);
        let through = Condition { verb: Verb::Through, regions: vec!["rh-a".into(), "b".into()], line: Some(3) };
        let avoid = Condition { verb: Verb::Avoid, regions: vec!["lh-a".into()], line: Some(4) };
        assert_eq!(queries[1].conditions, [through, avoid]);
    }

    #[test]
    fn mistakes_are_named() {
        for (text, message) in [
            ("", "no query"),
            ("ends: a", "line 1 belongs to no tract"),
            ("[a]\n\nthru: b", "line 3 has the unknown condition \"thru\". The nearest known name is \"through\""),
            ("[a]\nends:", "line 2 names no region"),
            ("[a]\navoid: b", "no region to reach"),
            ("[a]\nends: b\n[a]\nends: c", "empty or taken"),
            ("version: 2", "newer"),
        ] {
            assert!(Queries::parse(text).err().unwrap().to_string().contains(message), "{text}");
        }
    }
}
