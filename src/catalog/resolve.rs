//! From what a user typed to the bundles of a template.

use std::collections::BTreeSet;

use super::name::Name;
use crate::error::{Error, Result, suggest};

struct Set {
    name: &'static str,
    about: &'static str,
    /// Written as a user would type them; those that a template lacks are passed over.
    members: &'static str,
}

const SETS: [Set; 5] = [
    Set {
        name: "major",
        about: "the large association, projection and callosal bundles",
        members: "corticospinal, CST, arcuate, AF, optic radiation, OR, inferior fronto occipital, IFOF, \
                  inferior longitudinal, ILF, uncinate, UF, frontal aslant, FAT, cingulum frontal parietal, \
                  thalamic radiation anterior, corpus callosum",
    },
    Set {
        name: "surgical",
        about: "corticospinal tract, arcuate fasciculus and optic radiation",
        members: "corticospinal, CST, arcuate, AF, optic radiation, OR",
    },
    Set {
        name: "motor",
        about: "corticospinal, corticobulbar and dentatorubrothalamic tracts",
        members: "corticospinal, CST, corticobulbar, dentatorubrothalamic",
    },
    Set {
        name: "language",
        about: "arcuate, frontal aslant, uncinate, fronto-occipital and longitudinal fasciculi",
        members: "arcuate, AF, superior longitudinal, SLF, frontal aslant, FAT, inferior fronto occipital, IFOF, \
                  inferior longitudinal, ILF, uncinate, UF",
    },
    Set {
        name: "visual",
        about: "optic radiation, forceps major, vertical occipital and inferior longitudinal fasciculi",
        members: "optic radiation, OR, forceps major, vertical occipital, VOF, inferior longitudinal, ILF",
    },
];
/// Short names that the field has settled, each with the words that it stands for and no others.
const SHORT_NAMES: [(&str, &str); 32] = [
    ("ac", "anterior commissure"),
    ("af", "arcuate"),
    ("ar", "acoustic radiation"),
    ("atr", "thalamic radiation anterior"),
    ("cbt", "corticobulbar"),
    ("cc", "corpus callosum"),
    ("cg", "cingulum"),
    ("cpt", "corticopontine"),
    ("cst", "corticospinal"),
    ("drtt", "dentatorubrothalamic"),
    ("fat", "frontal aslant"),
    ("fma", "forceps major"),
    ("fmi", "forceps minor"),
    ("fx", "fornix"),
    ("ifo", "inferior fronto occipital"),
    ("ifof", "inferior fronto occipital"),
    ("ilf", "inferior longitudinal"),
    ("mdlf", "middle longitudinal"),
    ("ml", "medial lemniscus"),
    ("or", "optic radiation"),
    ("ptr", "thalamic radiation posterior"),
    ("slf", "superior longitudinal"),
    ("slf1", "superior longitudinal fasciculus 1"),
    ("slf2", "superior longitudinal fasciculus 2"),
    ("slf3", "superior longitudinal fasciculus 3"),
    ("slfi", "superior longitudinal fasciculus 1"),
    ("slfii", "superior longitudinal fasciculus 2"),
    ("slfiii", "superior longitudinal fasciculus 3"),
    ("str", "thalamic radiation superior"),
    ("uf", "uncinate"),
    ("unc", "uncinate"),
    ("vof", "vertical occipital"),
];
/// Abbreviations give this beginning a letter of its own, as in CST.
const COMBINING_FORM: &str = "cortico";

/// The name of each set, and what it holds.
pub(crate) fn sets() -> impl Iterator<Item = (&'static str, &'static str)> {
    SETS.iter().map(|set| (set.name, set.about))
}

/// The indices, in rising order, of the `names` that `typed` asks for; all of them if `typed` is empty.
///
/// A term is a full name, a `*` pattern, a set, or some words or the initials of a title, with or without a side.
pub(crate) fn resolve(typed: &[String], names: &[impl AsRef<str>]) -> Result<Vec<usize>> {
    let names: Vec<&str> = names.iter().map(AsRef::as_ref).collect();
    let mut wanted = vec![typed.is_empty(); names.len()];
    for term in typed {
        let found = find(term.trim(), &names);
        if found.is_empty() {
            let sets = SETS.iter().map(|set| set.name).filter(|set| !find(set, &names).is_empty());
            return Err(Error::usage(format!("no bundle is named \"{term}\""), nearest(term, &names, sets)));
        }
        check_one_meaning(term, &found, &names)?;
        found.into_iter().for_each(|index| wanted[index] = true);
    }
    Ok((0..names.len()).filter(|index| wanted[*index]).collect())
}

/// Initials may stand for both sides and all parts of one bundle, but not for different bundles.
fn check_one_meaning(term: &str, found: &[usize], names: &[&str]) -> Result<()> {
    let stem = Name::parse(term).words().concat();
    let meaning = |index: &usize| {
        let name = Name::parse(names[*index]);
        let [first, whole] = abbreviations(&name);
        let phrases = if first == stem { 1 } else { name.phrases.len() };
        let words = name.phrases[..phrases.min(name.phrases.len())].concat().join(" ").to_lowercase();
        ((first == stem || whole == stem) && words.replace(' ', "") != stem).then_some(words)
    };
    let meanings: Option<BTreeSet<String>> = found.iter().map(meaning).collect();
    let is_settled = SHORT_NAMES.iter().any(|(short, _)| *short == stem);
    match meanings.filter(|meanings| meanings.len() > 1 && !is_settled && !term.contains('*')) {
        Some(meanings) => Err(Error::usage(
            format!("\"{term}\" may stand for {}", Vec::from_iter(meanings).join(" or ")),
            "Spell out the one that is meant",
        )),
        None => Ok(()),
    }
}

/// Long names are offered by their titles and first words too, which a misspelling is closer to.
fn nearest<'a>(term: &str, names: &[&'a str], sets: impl Iterator<Item = &'a str>) -> String {
    let short_forms = |name: &&str| [super::title(name), Name::parse(name).words().into_iter().take(1).collect()];
    let short: Vec<String> = names.iter().flat_map(short_forms).filter(|form| !form.is_empty()).collect();
    let known: Vec<&str> = names.iter().copied().chain(sets).collect();
    suggest(term, short.iter().map(String::as_str).chain(known))
}

/// The matches of the strictest reading that has any.
fn find(term: &str, names: &[&str]) -> Vec<usize> {
    let lower = term.to_lowercase();
    let typed = Name::parse(term);
    let stem = typed.words().concat();
    let parsed: Vec<Name> = names.iter().map(|name| Name::parse(name)).collect();
    let on_side = |index: usize| typed.sides.is_empty() || typed.sides == parsed[index].sides;
    let set: Vec<&str> = SETS.iter().filter(|set| set.name == stem).flat_map(|set| set.members.split(", ")).collect();
    let spelled_out = spelled_out(&stem);
    let stands_for = |words: &[String]| spelled_out.as_ref().is_some_and(|stem| starts_with_words(words, stem));
    let readings: [&dyn Fn(usize) -> bool; 10] = [
        &|index| names[index] == term,
        // Case counts first, so that `*L` does not take a right bundle that ends in "Frontal".
        &|index| fits_pattern(term, names[index]),
        &|index| fits_pattern(&lower, &names[index].to_lowercase()),
        &|index| fits_pattern(&lower, &super::title(names[index]).to_lowercase()),
        &|index| on_side(index) && set.iter().any(|member| is_member(member, &parsed[index])),
        &|index| on_side(index) && parsed[index].words().concat() == stem,
        &|index| {
            let family = parsed[index].family.is_some_and(|family| family.eq_ignore_ascii_case(&stem));
            on_side(index) && (family || starts_with_words(&parsed[index].words(), &stem))
        },
        &|index| on_side(index) && stands_for(&parsed[index].words()),
        &|index| {
            let words = parsed[index].words();
            let within =
                (1..words.len()).any(|start| starts_with_words(&words[start..], &stem) || stands_for(&words[start..]));
            on_side(index) && (within || (spelled_out.is_none() && abbreviations(&parsed[index]).contains(&stem)))
        },
        &|index| on_side(index) && is_short_for(&parsed[index], spelled_out.as_ref().unwrap_or(&stem)),
    ];
    let matches = |reading: &&dyn Fn(usize) -> bool| (0..names.len()).filter(|index| reading(*index)).collect();
    readings.iter().map(matches).find(|found: &Vec<usize>| !found.is_empty()).unwrap_or_default()
}

/// The words that a settled short name stands for, without blanks.
fn spelled_out(short: &str) -> Option<String> {
    SHORT_NAMES.iter().find(|(known, _)| *known == short).map(|(_, words)| words.replace(' ', ""))
}

/// Whether the template itself uses a short name for these words, with or without "tract" or "fasciculus".
fn is_short_for(name: &Name, stem: &str) -> bool {
    let rest = spelled_out(&name.words().concat()).and_then(|words| stem.strip_prefix(&words));
    rest.is_some_and(|rest| ["", "tract", "fasciculus"].contains(&rest))
}

/// A bundle also belongs where the set names one part of it and the template has it whole.
fn is_member(member: &str, name: &Name) -> bool {
    let (wanted, words) = (Name::parse(member).words(), name.words());
    words.starts_with(&wanted)
        || words.ends_with(&wanted)
        || (words.len() == 1 && wanted.starts_with(&words))
        || is_short_for(name, &wanted.concat())
}

fn starts_with_words(words: &[String], stem: &str) -> bool {
    (1..=words.len()).any(|count| words[..count].concat() == stem)
}

/// The initials of a name's first phrase, and of all of it.
fn abbreviations(name: &Name) -> [String; 2] {
    let initials = |word: &&str| -> String {
        let word = word.to_lowercase();
        let rest = word.strip_prefix(COMBINING_FORM);
        word.chars().take(1).chain(rest.and_then(|rest| rest.chars().next())).collect()
    };
    [1, name.phrases.len()].map(|count| {
        let letters: String = name.phrases.iter().take(count).flatten().map(initials).collect();
        if letters.chars().count() > 1 { letters } else { name.words().concat() }
    })
}

/// `*` stands for any run of characters.
pub(crate) fn fits_pattern(pattern: &str, text: &str) -> bool {
    let mut pieces = pattern.split('*');
    let Some(mut rest) = pieces.next().and_then(|first| text.strip_prefix(first)) else { return false };
    let Some(last) = pieces.next_back() else { return rest.is_empty() };
    for piece in pieces {
        let Some((_, after)) = rest.split_once(piece) else { return false };
        rest = after;
    }
    rest.ends_with(last)
}

#[cfg(test)]
mod tests {
    use super::*;

    const NAMES: [&str; 8] = [
        "Association_ArcuateFasciculusL",
        "Association_ArcuateFasciculusR",
        "Association_CingulumL_FrontalParietal",
        "Association_CingulumL_Parolfactory",
        "ProjectionBrainstem_CorticospinalTractL",
        "ProjectionBrainstem_CorticospinalTractR",
        "Commissure_CorpusCallosum_ForcepsMajor",
        "CranialNerve_CNIIL",
    ];

    #[test]
    fn every_way_of_naming_finds_its_bundles() {
        for (term, expected) in [
            ("association_arcuatefasciculusr", &[1][..]),
            ("Left arcuate fasciculus", &[0]),
            ("Association_ArcuateFasciculus", &[0, 1]),
            ("arcuate", &[0, 1]),
            ("CST_R", &[5]),
            ("cingulum", &[2, 3]),
            ("forceps major", &[6]),
            ("*Tract*", &[4, 5]),
            ("commissure", &[6]),
            ("surgical", &[0, 1, 4, 5]),
            ("surgical_left", &[0, 4]),
            ("major", &[0, 1, 2, 4, 5, 6]),
            ("CNIIL", &[7]),
        ] {
            assert_eq!(resolve(&[term.to_owned()], &NAMES).unwrap(), expected, "{term}");
        }
        assert_eq!(resolve(&[], &NAMES).unwrap().len(), NAMES.len());
    }

    #[test]
    fn a_short_name_means_one_bundle() {
        let names = [
            "ProjectionBasalGanglia_CorticostriatalTractL_Anterior",
            "ProjectionBrainstem_CorticospinalTractL",
            "Association_CingulumL_Parahippocampal",
            "Association_CingulumL_Parolfactory",
            "ProjectionBasalGanglia_ThalamicRadiationL_Anterior",
            "ProjectionBasalGanglia_ThalamicRadiationL_Superior",
        ];
        let found = |term: &str, names: &[&str]| resolve(&[term.to_owned()], names).map_err(|error| error.to_string());
        assert_eq!(found("CST_L", &names), Ok(vec![1]));
        assert_eq!(found("ATR", &names), Ok(vec![4]));
        assert_eq!(found("TR_L", &names), Ok(vec![4, 5]));
        assert!(found("CST_L", &names[..1]).unwrap_err().contains("no bundle is named"));
        assert!(found("CP_L", &names).unwrap_err().contains("cingulum parahippocampal or cingulum parolfactory"));
    }

    #[test]
    fn short_and_long_names_find_each_other() {
        let found = |term: &str, names: &[&str]| resolve(&[term.to_owned()], names).unwrap();
        let short =
            ["AF_left", "ATR_left", "CC", "CC_1", "CST_left", "CST_right", "IFO_left", "SLF_II_left", "T_PREF_left"];
        assert_eq!(found("arcuate fasciculus", &short), [0]);
        assert_eq!(found("right corticospinal tract", &short), [5]);
        assert_eq!(found("IFOF_L", &short), [6]);
        assert_eq!(found("SLF2", &short), [7]);
        assert_eq!(found("major", &short), [0, 1, 2, 4, 5, 6]);
        let long = ["CingulumL_SuperiorLongitudinalFasciculus1", "SuperiorLongitudinalFasciculusL_2"];
        assert_eq!(found("SLF_I_L", &long), [0]);
        assert_eq!(found("SLF_II_L", &long), [1]);
    }

    #[test]
    fn a_pattern_for_one_side_does_not_take_the_other() {
        let names = ["FornixL", "FornixR", "CorticopontineTractR_Frontal", "ThalamicRadiationL_Anterior"];
        assert_eq!(resolve(&["*L".to_owned()], &names).unwrap(), [0]);
        assert_eq!(resolve(&["*R".to_owned()], &names).unwrap(), [1]);
        assert_eq!(resolve(&["fornix*".to_owned()], &names).unwrap(), [0, 1]);
    }

    #[test]
    fn an_unknown_name_is_answered_with_the_nearest() {
        let refusal = |term: &str| resolve(&[term.to_owned()], &NAMES).unwrap_err().to_string();
        assert!(refusal("arcuat").contains("name is \"arcuate\""));
        assert!(refusal("surgcal").contains("name is \"surgical\""));
        assert!(refusal("cingulum_R").contains("no bundle is named"));
    }
}
