"""Labelled streamlines as plain lists, read and written with trx-python's layout and none of our code."""

import json
import zipfile
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from trx.trx_file_memmap import load


@dataclass
class Labelled:
    lines: list
    groups: dict = field(default_factory=dict)
    arrays: dict = field(default_factory=dict)

    @classmethod
    def read(cls, path):
        file = load(str(path))
        points, starts = np.array(file.streamlines.get_data()), np.cumsum([0, *file.streamlines._lengths], dtype=int)
        labelled = cls(
            [points[a:b] for a, b in pairwise(starts)],
            {name: np.array(members, int) for name, members in file.groups.items() if members is not None},
            {name: np.array(values).ravel() for name, values in file.data_per_streamline.items()},
        )
        file.close()
        return labelled

    def write(self, path, named=True):
        offsets = np.cumsum([0, *map(len, self.lines)])
        header = {
            "VOXEL_TO_RASMM": [[1, 0, 0, -500], [0, 1, 0, -500], [0, 0, 1, -500], [0, 0, 0, 1]],
            "DIMENSIONS": [1000, 1000, 1000],
            "NB_VERTICES": int(offsets[-1]),
            "NB_STREAMLINES": len(self.lines),
        }
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("header.json", json.dumps(header))
            archive.writestr("positions.3.float32", np.vstack(self.lines).astype("<f4").tobytes())
            archive.writestr("offsets.uint64", offsets.astype("<u8").tobytes())
            for name, members in self.groups.items() if named else ():
                archive.writestr(f"groups/{name}.uint32", np.asarray(members, "<u4").tobytes())
        return path

    def changed(self, change):
        """With `change(line, bundle)` in place of each line; `None` drops it."""
        names = {int(index): name for name, members in self.groups.items() for index in members}
        pairs = [(change(line, names.get(index)), names.get(index)) for index, line in enumerate(self.lines)]
        kept = [(line, name) for line, name in pairs if line is not None]
        groups = {name: np.flatnonzero([own == name for _, own in kept]) for name in self.groups}
        return Labelled([line for line, _ in kept], {name: group for name, group in groups.items() if len(group)})

    def dice(self, result):
        """For each bundle, the Dice of its true and found members (Xu 2009, equation 20a)."""
        pairs = [(members, result.groups.get(name, ())) for name, members in self.groups.items()]
        return [2 * len(np.intersect1d(true, found)) / (len(true) + len(found)) for true, found in pairs]

    def agreement(self, result):
        return np.mean(self.dice(result))
