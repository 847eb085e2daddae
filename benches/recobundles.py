"""The peer for naming bundles: DIPY's whole-brain SLR, then RecoBundles for each bundle."""

import numpy as np
from dipy.align.streamlinear import whole_brain_slr
from dipy.segment.bundles import RecoBundles
from dipy.tracking.streamline import Streamlines, set_number_of_points
from scoring.tracts import Tracts

POINTS = 20
# DIPY's defaults drop every cluster of under 50 streamlines, which leaves little of a sparse tractogram.
SMALL_CLUSTERS = {"rm_small_clusters": 5, "greater_than": 30}
THRESHOLDS_MM = {"model_clust_thr": 2.5, "reduction_thr": 15, "pruning_thr": 8}


class Recogniser:
    def __init__(self, lines: list[np.ndarray], template: Tracts) -> None:
        """Registers the streamlines to the template."""
        self.lines, self.groups, random = lines, template.groups, np.random.default_rng(0)
        moving, self.fixed = (Streamlines(set_number_of_points(each, POINTS)) for each in (lines, template.lines))
        moved = whole_brain_slr(self.fixed, moving, x0="affine", progressive=True, rng=random, **SMALL_CLUSTERS)[0]
        self.finder = RecoBundles(moved, greater_than=0, rng=random)

    def recognise(self, names: list[str]) -> Tracts:
        """All the streamlines, unmoved, with a group for each of these bundles of the template."""
        found = (self.finder.recognize(self.fixed[self.groups[name]], **THRESHOLDS_MM)[1] for name in names)
        return Tracts(self.lines, {name: np.asarray(members, int) for name, members in zip(names, found, strict=True)})
