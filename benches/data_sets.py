"""The public data of the benchmarks: where each set is published, on what terms, and what is made of it."""

import shutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import data_conversions as convert


@dataclass(frozen=True)
class Part:
    # In the repository; a pattern must match once.
    source: str
    # In the data folder; for DICOM, without an ending.
    target: str
    make: Callable[[Path, Path], object] = shutil.copyfile


@dataclass(frozen=True)
class DataSet:
    repository: str
    commit: str
    parts: list[Part]
    terms: str
    # Of the values that the figures were measured on.
    checksum: str
    caveat: str = ""


ANGLES = ("ortho", "axis", "pitch", "roll", "yaw")
HCP_SUBJECTS = (101006, 107422, 108323, 131924, 136227, 154936, 158540, 162228, 172029, 204016)
XTRACT = [f"{name}_{side}.nii.gz" for name in ("af", "atr", "cst", "fa", "ifo", "ilf", "or", "uf") for side in "lr"]
DSI_STUDIO = ("frankyeh/DSI-Studio-atlas", "bf5afab9b2405f076b1acdf4706c9688525eb713")
ATLAS = "ICBM152_adult.tt.gz"
HCP_TERMS = "It derives from the WU-Minn Human Connectome Project, whose open access terms ask for an acknowledgement."
RESAMPLED = (
    "This set may not be rebuilt exactly: how the figures' copy was brought to 2 mm is not on record. "
    "Here it is interpolated linearly, so anatomy scores may differ a little."
)

SETS = {
    "philips32": DataSet(
        "neurolabusc/dcm_qa_philips",
        "b8cb56ef508e056a2e18a30381c7abf5ea57efe2",
        [Part("In/Bangalore_2008", "philips32/dwi", convert.from_dicom)],
        "Scanned at NIMHANS; credit G. Venkatasubramanian and B. Holla. Two-clause BSD licence, copyright C. Rorden.",
        "c4809f8e3ffd3df5",
    ),
    "prisma5": DataSet(
        "cookpa/antsDTOrientationTests",
        "0fc6baa81465ba2681ed38f056bf8812c73676a0",
        [
            *(Part(f"nii/{a}/{a}.{end}", f"prisma5/{a}.{end}") for a in ANGLES for end in ("nii.gz", "bval", "bvec")),
            *(Part(f"nii/{a}/{a}_mean_b0_brain_mask.nii.gz", f"prisma5/{a}_mask.nii.gz") for a in ANGLES[:2]),
            *(
                Part(f"nativeDT/fsl/{a}/{a}_{name}.nii.gz", f"prisma5/fsl/{a}_{name}.nii.gz")
                for a in ANGLES[:2]
                for name in ("FA", "V1")
            ),
        ],
        "The scans are under the two-clause BSD licence, copyright C. Rorden and R. Newman-Norlund. "
        "P. Cook made the masks and FSL's fits, and names no licence for them.",
        "697182c00e76eec9",
    ),
    "siemens-sag": DataSet(
        "neurolabusc/dcm_qa_sag",
        "06be62c2f5bd612791de5e1002413a6ee44c753e",
        [Part("In/4_DWI_SagAPmosaic", "siemens-sag/sag_ap", convert.from_dicom)],
        "Two-clause BSD licence, copyright C. Rorden.",
        "498a217c0f95c605",
    ),
    "xa30": DataSet(
        "neurolabusc/dcm_qa_xa30",
        "54a9f42222e2ebef6f24e01f9c618fe85ff63b2b",
        [
            Part("In/17_DWI_dir80_AP", "xa30/dwi_ap", convert.from_dicom_with_sidecar),
            Part("In/10_DWI_dir80_PA", "xa30/dwi_pa", convert.from_dicom_with_sidecar),
            Part("In/5_anat-T1w_acq-tfl", "xa30/t1", convert.faceless_t1),
        ],
        "Scanned at Indiana University; credit H. Cheng, I. Innis and D. Levitas. "
        "Two-clause BSD licence, copyright C. Rorden.",
        "38a2557539ef3758",
    ),
    "canon12": DataSet(
        "neurolabusc/dcm_qa_canon",
        "2f5442888cb9fe932c15359014e5b259468dcb5b",
        [
            Part("In/10000_DTI_AP-ortho", "canon12/dwi_ap", convert.from_dicom_with_sidecar),
            Part("In/9000_DTI_PA-ortho", "canon12/dwi_pa", convert.from_dicom_with_sidecar),
        ],
        "Scanned at GHU Paris; credit C. Debacker. Two-clause BSD licence, copyright C. Rorden.",
        "1c9df55a1860e0f7",
        "dcm2niix 1.0.20220720 gives the z of dwi_ap.bvec the wrong sign. The benchmarks expect that, and correct it.",
    ),
    "hcp1065": DataSet(
        *DSI_STUDIO,
        [
            Part(f"ICBM152_adult/{ATLAS}", f"hcp1065/{ATLAS}"),
            Part(f"ICBM152_adult/{ATLAS}.txt", f"hcp1065/{ATLAS}.txt"),
            Part(f"ICBM152_adult/{ATLAS}", "hcp1065/hcp1065.trx", convert.from_tiny_track),
        ],
        "The HCP1065 atlas (Yeh 2022). Its author offers it under CC BY-SA 4.0 in frankyeh/Brain-Data; "
        f"this repository names only the licence of the MNI template. {HCP_TERMS}",
        "172ceab72d364962",
    ),
    "hcp10-clusters": DataSet(
        "lorifranke/FiberStars",
        "322f8892e099a9f557be30206b923c4d607fd9eb",
        [Part(f"public/data/{each}", f"hcp10-clusters/{each}.trx", convert.from_clusters) for each in HCP_SUBJECTS],
        f"The sample data of FiberStars (Franke 2021), whose repository is under the MIT licence. {HCP_TERMS}",
        "ad04a54418e798af",
    ),
    "xtract": DataSet(
        "SPMIC-UoN/XTRACT_atlases",
        "eb6cf1f5be4b4728d912b35ffaa7eec18bd572f8",
        [Part(f"HCP_tracts_1/{name}", f"mni/xtract/{name}", convert.to_percent) for name in XTRACT],
        f"XTRACT's population atlas (Warrington 2020). Its repository names no licence. {HCP_TERMS}",
        "761a3d1ff871c7af",
        RESAMPLED,
    ),
    "fmrib58": DataSet(
        "fithisux/FSL",
        "7aa2932949129f5c61af912ea677d4dbda843895",
        [Part("data/standard/FMRIB58_FA_1mm.nii.gz", "mni/fmrib58_fa.nii.gz", convert.to_percent)],
        "FSL's FMRIB58 template of FA, from a copy of FSL. FSL's licence allows no commercial use.",
        "ba4c27a7c87b07e4",
        RESAMPLED,
    ),
    "cerebra": DataSet(
        *DSI_STUDIO,
        [Part(f"ICBM152_adult/**/CerebrA.{end}", f"mni/cerebra.{end}") for end in ("nii.gz", "txt")],
        "The CerebrA parcellation (Manera 2020), copyright L. Collins, Montreal Neurological Institute. "
        "Free for any use, if copies keep the copyright notice.",
        "b727a0989a51081a",
    ),
}
