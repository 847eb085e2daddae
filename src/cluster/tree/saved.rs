//! A tree as JSON text, which docs/shapes.md describes.

use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::{Merge, Tree};
use crate::cluster::Method;
use crate::error::{Error, Result};
use crate::options::Choice;
use crate::tracts::Tracts;

const FORMAT: &str = "fascicle tree";
const VERSION: u64 = 1;

/// Made from the number of points in each streamline, which moving or converting them does not change.
pub(super) fn fingerprint(tracts: &Tracts) -> String {
    const BYTES: usize = 8;
    let digest = Sha256::digest(bytemuck::cast_slice::<_, u8>(tracts.offsets()));
    digest[..BYTES].iter().map(|byte| format!("{byte:02x}")).collect()
}

impl Tree {
    pub fn to_text(&self) -> String {
        let head = json!({
            "format": FORMAT,
            "version": VERSION,
            "method": self.method.name(),
            "streamlines": self.streamlines,
            "fingerprint": self.fingerprint,
            "root": self.root,
        });
        let row = |Merge { children: [first, second], height }: &Merge| format!("[{first},{second},{height}]");
        let rows: Vec<String> = self.merges.iter().map(row).collect();
        format!("{},\"merges\":[\n{}\n]}}\n", head.to_string().trim_end_matches('}'), rows.join(",\n"))
    }

    /// The saved tree of `tracts`.
    pub fn from_text(text: &str, tracts: &Tracts) -> Result<Self> {
        let refuse = |cause: String| Error::input(cause, "Give the tree that cluster saved for these streamlines");
        let saved: Value = serde_json::from_str(text).map_err(|error| refuse(format!("this is no tree ({error})")))?;
        if saved["format"] != FORMAT {
            return Err(refuse("this is no tree".into()));
        }
        if saved["version"] != VERSION {
            let cause =
                format!("this is version {} of the tree format, and only {VERSION} can be read", saved["version"]);
            return Err(Error::input(cause, "Use a newer Fascicle, or cluster again"));
        }
        let tree = Self::from_json(saved).filter(|tree| tree.streamlines == tracts.len());
        match tree.filter(Self::is_sound) {
            Some(tree) if tree.fingerprint == fingerprint(tracts) => Ok(tree),
            Some(_) => Err(refuse("the tree was made from other streamlines".into())),
            None => Err(refuse(format!("the tree is damaged, or is not one of {} streamlines", tracts.len()))),
        }
    }

    fn from_json(mut saved: Value) -> Option<Self> {
        let rows: Vec<(u32, u32, f32)> = serde_json::from_value(saved["merges"].take()).ok()?;
        Some(Self {
            method: Method::ALL.iter().find(|(_, name)| saved["method"] == *name)?.0,
            streamlines: saved["streamlines"].as_u64()?.try_into().ok()?,
            fingerprint: saved["fingerprint"].as_str()?.into(),
            merges: rows.into_iter().map(|(a, b, height)| Merge { children: [a, b], height }).collect(),
            root: serde_json::from_value(saved["root"].take()).ok()?,
        })
    }

    /// Whether the merges make one tree under the root, closest first.
    fn is_sound(&self) -> bool {
        let mut used = vec![false; self.streamlines + self.merges.len()];
        let mut take = |node: usize, parent: usize| node < parent && !std::mem::replace(&mut used[node], true);
        let nodes = self.streamlines + self.merges.len();
        let once = (self.streamlines..).zip(self.branches()).all(|(parent, [a, b])| take(a, parent) && take(b, parent));
        let rooted = self.root.is_none_or(|root| take(root as usize, nodes));
        let closeness = |merge: &Merge| if self.method == Method::Gp { merge.height } else { -merge.height };
        once && rooted
            && used[self.streamlines..].iter().all(|used| *used)
            && self.merges.is_sorted_by(|earlier, later| closeness(earlier) >= closeness(later))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_saved_tree_comes_back_and_a_changed_one_is_refused() {
        let tracts = Tracts::from_lines([[[0.0; 3]]; 3]);
        let merges = vec![Merge { children: [0, 2], height: 0.7 }, Merge { children: [1, 3], height: 1e-9 }];
        let tree = Tree::new(&tracts, Method::Gp, merges, 0..3);
        let text = tree.to_text();
        assert_eq!(Tree::from_text(&text, &tracts).unwrap(), tree);
        for (from, to) in [
            ("[1,3,", "[1,4,"),
            ("[1,3,", "[2,3,"),
            ("[0,2,", "[0,99,"),
            ("0.7", "0"),
            ("\"root\":4", "\"root\":3"),
            ("\"root\":4", "\"root\":null"),
            ("\"streamlines\":3", "\"streamlines\":99999999999"),
            ("\"version\":1", "\"version\":2"),
        ] {
            assert!(Tree::from_text(&text.replace(from, to), &tracts).is_err(), "{to}");
        }
        assert!(Tree::from_text(&text, &Tracts::from_lines([[[0.0; 3]; 2]; 3])).is_err());
    }
}
