//! Takes a bundle's name apart, in the spellings that atlases use: `Association_CingulumL_Parolfactory`,
//! `CST_left`, `af.right`, `lh.ilf`.

use std::collections::BTreeMap;

/// The prefixes of the HCP1065 atlas.
const FAMILIES: [&str; 6] =
    ["Association", "ProjectionBasalGanglia", "ProjectionBrainstem", "Commissure", "Cerebellum", "CranialNerve"];
const SEPARATORS: [char; 4] = ['_', '-', '.', ' '];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    Left,
    Right,
}

impl Side {
    pub fn name(self) -> &'static str {
        match self {
            Self::Left => "left",
            Self::Right => "right",
        }
    }

    fn from_word(word: &str) -> Option<Self> {
        match word.to_lowercase().as_str() {
            "l" | "lh" | "left" => Some(Self::Left),
            "r" | "rh" | "right" => Some(Self::Right),
            _ => None,
        }
    }
}

pub(super) struct Name<'a> {
    pub family: Option<&'static str>,
    /// The words between one separator and the next, less those that name a side.
    pub phrases: Vec<Vec<&'a str>>,
    /// A connection between regions may name two.
    pub sides: Vec<Side>,
}

impl<'a> Name<'a> {
    pub fn parse(name: &'a str) -> Self {
        let within = |family: &'static str| Some((Some(family), name.strip_prefix(family)?.strip_prefix('_')?));
        let (family, rest) = (FAMILIES.into_iter().filter_map(within))
            .find(|(_, rest)| Side::from_word(rest).is_none())
            .unwrap_or((None, name));
        let (mut phrases, mut sides) = (Vec::new(), Vec::new());
        for phrase in rest.split(SEPARATORS) {
            let mut words = split_words(phrase);
            sides.extend(words.iter().filter_map(|word| Side::from_word(word)));
            words.retain(|word| Side::from_word(word).is_none());
            if !words.is_empty() {
                phrases.push(words);
            }
        }
        Self { family, phrases, sides }
    }

    pub fn side(&self) -> Option<Side> {
        self.sides.first().copied().filter(|first| self.sides.iter().all(|side| side == first))
    }

    /// In lower case.
    pub fn words(&self) -> Vec<String> {
        self.phrases.iter().flatten().map(|word| word.to_lowercase()).collect()
    }

    fn plain_title(&self) -> String {
        let spell =
            |word: &&str| if word.chars().any(char::is_lowercase) { word.to_lowercase() } else { (*word).into() };
        let phrases: Vec<String> =
            self.phrases.iter().map(|words| words.iter().map(spell).collect::<Vec<_>>().join(" ")).collect();
        match phrases.as_slice() {
            [whole, part] if self.family.is_some() && part.parse::<u32>().is_err() => format!("{whole} ({part})"),
            _ => phrases.join(" "),
        }
    }
}

/// Splits where a capital or a digit follows a small letter, and around the numeral of a cranial nerve.
fn split_words(phrase: &str) -> Vec<&str> {
    if let Some(numeral) = phrase.strip_prefix("CN").and_then(|rest| rest.strip_suffix(['L', 'R']))
        && !numeral.is_empty()
        && numeral.chars().all(|letter| "IVX".contains(letter))
    {
        return vec!["CN", numeral, &phrase[phrase.len() - 1..]];
    }
    let (mut words, mut start, mut after_small) = (Vec::new(), 0, false);
    for (at, letter) in phrase.char_indices() {
        if after_small && (letter.is_uppercase() || letter.is_ascii_digit()) {
            words.push(&phrase[start..at]);
            start = at;
        }
        after_small = letter.is_lowercase();
    }
    words.extend(Some(&phrase[start..]).filter(|word| !word.is_empty()));
    words
}

fn capitalised(text: &str) -> String {
    let mut letters = text.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

pub(crate) fn side(name: &str) -> Option<Side> {
    Name::parse(name).side()
}

/// A short name for people to read, such as "Left arcuate fasciculus".
pub(crate) fn title(name: &str) -> String {
    let parsed = Name::parse(name);
    match parsed.sides.as_slice() {
        _ if parsed.phrases.is_empty() => name.to_owned(),
        [] => capitalised(&parsed.plain_title()),
        [side] => capitalised(&format!("{} {}", side.name(), parsed.plain_title())),
        _ => name.to_owned(),
    }
}

/// The title that a bundle shares with its partner.
pub(crate) fn title_without_side(name: &str) -> String {
    let parsed = Name::parse(name);
    if parsed.phrases.is_empty() || parsed.sides.len() > 1 {
        name.to_owned()
    } else {
        capitalised(&parsed.plain_title())
    }
}

/// For each name, the index of the same bundle on the other side.
pub(crate) fn partners(names: &[impl AsRef<str>]) -> Vec<Option<usize>> {
    let mut pairs: BTreeMap<_, [Vec<usize>; 2]> = BTreeMap::new();
    for (index, name) in names.iter().map(|name| Name::parse(name.as_ref())).enumerate() {
        if let Some(side) = name.side() {
            pairs.entry((name.family, name.words())).or_default()[side as usize].push(index);
        }
    }
    let mut partners = vec![None; names.len()];
    for [left, right] in pairs.values() {
        if let (&[left], &[right]) = (left.as_slice(), right.as_slice()) {
            (partners[left], partners[right]) = (Some(right), Some(left));
        }
    }
    partners
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn titles_follow_from_the_spellings_of_several_atlases() {
        for (name, expected) in [
            ("Association_ArcuateFasciculusL", "Left arcuate fasciculus"),
            ("Association_CingulumR_FrontalParietal", "Right cingulum (frontal parietal)"),
            ("Association_SuperiorLongitudinalFasciculusL_2", "Left superior longitudinal fasciculus 2"),
            ("Commissure_CorpusCallosum_Body", "Corpus callosum (body)"),
            ("CranialNerve_CNVIIIR", "Right CN VIII"),
            ("Cerebellum_CerebellumL", "Left cerebellum"),
            ("Cerebellum_L", "Left cerebellum"),
            ("CST_left", "Left CST"),
            ("rh.ilf", "Right ilf"),
            ("OR", "OR"),
            ("Precentral_L-Precentral_R", "Precentral_L-Precentral_R"),
            ("L", "L"),
            ("", ""),
        ] {
            assert_eq!(title(name), expected);
        }
    }

    #[test]
    fn partners_share_everything_but_the_side() {
        let names = ["AF_L", "CingulumL_Body", "AF_R", "CingulumR_Tail", "MCP", "A_L-B_R", "A_R-B_L"];
        assert_eq!(partners(&names), [Some(2), None, Some(0), None, None, None, None]);
    }
}
