//! Tractography Results: a file for each bundle, since some readers keep only a file's first track set.

use dicom_core::PrimitiveValue;
use dicom_dictionary_std::{tags, uids};
use rayon::prelude::*;

use super::identity::legal;
use super::item::Item;
use super::{Bundle, Export, File, NOTICE, Provenance, codes};
use crate::catalog;
use crate::error::Result;
use crate::space::Point;

impl Export<'_> {
    pub fn tractography(&self, provenance: &Provenance) -> Result<Vec<File>> {
        let model = codes::diffusion_model(&provenance.model);
        let family = codes::algorithm_family(provenance.is_probabilistic);
        let uids =
            self.bundles.iter().fold(self.identity.uids.clone().with(model[0]).with(family[0]), |uids, bundle| {
                let (points, offsets) = (bundle.tracts.points(), bundle.tracts.offsets());
                uids.with(&bundle.name).with(bytemuck::cast_slice(points)).with(bytemuck::cast_slice(offsets))
            });
        let position = legal(tags::PATIENT_POSITION, self.stack.series.first().text(tags::PATIENT_POSITION));
        let shared = (self.with_content(self.in_series("MR", 3000, "streamlines", &uids)))
            .text(tags::PATIENT_POSITION, position)
            .any_items(tags::REFERENCED_INSTANCE_SEQUENCE, self.instances());
        let algorithm = Item::new()
            .code(tags::ALGORITHM_FAMILY_CODE_SEQUENCE, family)
            .text(tags::ALGORITHM_NAME, if provenance.model.is_empty() { "Unknown" } else { "Fascicle" })
            .text(tags::ALGORITHM_VERSION, env!("CARGO_PKG_VERSION"));
        let file = |(index, bundle): (usize, &Bundle)| {
            let set = codes::coloured(Item::new(), &bundle.name)
                .value(tags::TRACK_SET_NUMBER, 1_u32)
                .words(tags::TRACK_SET_LABEL, &catalog::title(&bundle.name))
                .text(tags::TRACK_SET_DESCRIPTION, NOTICE)
                .item(
                    tags::TRACK_SET_ANATOMICAL_TYPE_CODE_SEQUENCE,
                    codes::anatomy(&bundle.name, tags::MODIFIER_CODE_SEQUENCE),
                )
                .code(tags::DIFFUSION_MODEL_CODE_SEQUENCE, model)
                .item(tags::TRACKING_ALGORITHM_IDENTIFICATION_SEQUENCE, algorithm.clone())
                .items(tags::TRACK_SEQUENCE, bundle.tracts.lines().map(track));
            let item = shared.clone().text(tags::INSTANCE_NUMBER, index + 1).item(tags::TRACK_SET_SEQUENCE, set);
            Ok((
                format!("tracts-{}.dcm", bundle.name),
                item.file(uids::TRACTOGRAPHY_RESULTS_STORAGE, &uids.uid(index))?,
            ))
        };
        self.bundles.par_iter().enumerate().map(file).collect()
    }
}

fn track(line: &[Point]) -> Item {
    let in_lps = line.iter().flat_map(|[x, y, z]| [-x, -y, *z]);
    Item::new().value(tags::POINT_COORDINATES_DATA, PrimitiveValue::F32(in_lps.collect()))
}
