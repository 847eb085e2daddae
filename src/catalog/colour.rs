//! A colour for each bundle that depends on its name alone, and is the same on both sides.

use super::name::Name;

/// Hue in degrees, saturation and lightness, by the words that a name starts with.
const KNOWN: [(&str, [f64; 3]); 23] = [
    ("corticospinal", [217.0, 0.90, 0.58]),
    ("corticobulbar", [195.0, 0.75, 0.62]),
    ("corticopontine", [238.0, 0.55, 0.70]),
    ("corticostriatal", [85.0, 0.40, 0.55]),
    ("mediallemniscus", [180.0, 0.55, 0.45]),
    ("thalamicradiation", [22.0, 0.55, 0.62]),
    ("opticradiation", [50.0, 0.95, 0.54]),
    ("arcuate", [2.0, 0.85, 0.58]),
    ("superiorlongitudinal", [345.0, 0.65, 0.72]),
    ("inferiorlongitudinal", [272.0, 0.70, 0.66]),
    ("inferiorfrontooccipital", [160.0, 0.70, 0.45]),
    ("frontalaslant", [95.0, 0.70, 0.55]),
    ("uncinate", [186.0, 0.80, 0.50]),
    ("cingulum", [130.0, 0.55, 0.50]),
    ("fornix", [60.0, 0.55, 0.75]),
    ("corpuscallosumforcepsminor", [325.0, 0.75, 0.64]),
    ("corpuscallosumforcepsmajor", [300.0, 0.50, 0.56]),
    ("corpuscallosumtapetum", [12.0, 0.75, 0.72]),
    ("corpuscallosumbody", [29.0, 0.95, 0.56]),
    ("anteriorcommissure", [40.0, 0.60, 0.68]),
    ("middlecerebellar", [150.0, 0.45, 0.62]),
    ("cerebellum", [205.0, 0.30, 0.62]),
    ("vermis", [255.0, 0.25, 0.66]),
];
/// How far the parts of one known bundle stray from its hue, in degrees.
const PART_SPREAD: f64 = 36.0;

pub(crate) fn colour(name: &str) -> [u8; 3] {
    let name = Name::parse(name);
    let stem = name.words().concat();
    let [first, second, third] = fractions(&stem);
    match KNOWN.iter().find(|(start, _)| stem.starts_with(start)) {
        Some((start, [hue, saturation, lightness])) if name.phrases.len() > 1 && *start != stem => {
            from_hsl(hue + PART_SPREAD * (first - 0.5), *saturation, lightness + 0.16 * (second - 0.5))
        }
        Some((_, [hue, saturation, lightness])) => from_hsl(*hue, *saturation, *lightness),
        None => from_hsl(360.0 * first, 0.5 + 0.35 * second, 0.48 + 0.2 * third),
    }
}

/// Three numbers from 0 to 1, from a hash that is the same on every machine and in every release.
fn fractions(text: &str) -> [f64; 3] {
    use sha2::Digest;
    let hash = sha2::Sha256::digest(text.as_bytes());
    std::array::from_fn(|index| f64::from(hash[index]) / 256.0)
}

fn from_hsl(hue: f64, saturation: f64, lightness: f64) -> [u8; 3] {
    let reach = saturation * lightness.min(1.0 - lightness);
    [0.0, 8.0, 4.0].map(|offset| {
        let twelfth = (offset + hue / 30.0).rem_euclid(12.0);
        (255.0 * (lightness - reach * (twelfth - 3.0).min(9.0 - twelfth).clamp(-1.0, 1.0))).round() as u8
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sides_share_a_colour_and_parts_do_not() {
        assert_eq!(colour("ProjectionBrainstem_CorticospinalTractL"), colour("CorticospinalTract_R"));
        assert_ne!(colour("Association_CingulumL_Parolfactory"), colour("Association_CingulumL_FrontalParietal"));
        assert_ne!(colour("cluster_1"), colour("cluster_2"));
        assert_eq!(from_hsl(120.0, 1.0, 0.5), [0, 255, 0]);
    }
}
