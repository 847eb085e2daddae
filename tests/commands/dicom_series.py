"""Generated DICOM series, and the validators' verdicts on ours."""

import subprocess
import sys
import tarfile
import warnings
from pathlib import Path

import numpy as np
import pydicom
from pydicom.uid import ExplicitVRLittleEndian, MRImageStorage

LPS = np.diag([-1.0, -1.0, 1.0, 1.0])


def write_series(folder, voxels, affine, number=5, description="t1_mprage", gradients=None, **attributes):
    """Classic files of `voxels` (column, row, slice and perhaps volume), which `affine` places in RAS."""
    folder.mkdir(parents=True, exist_ok=True)
    placed, voxels = LPS @ affine, voxels.reshape(*voxels.shape[:3], -1)
    spacing = np.linalg.norm(placed[:3, :3], axis=0)
    for index, (volume, k) in enumerate(np.ndindex(voxels.shape[3], voxels.shape[2])):
        values = {
            "SOPClassUID": MRImageStorage,
            "SOPInstanceUID": f"2.25.7{number}0{index}",
            "StudyInstanceUID": "2.25.1001",
            "SeriesInstanceUID": f"2.25.2{number}",
            "FrameOfReferenceUID": "2.25.3001",
            "ImageType": ["ORIGINAL", "PRIMARY", "M", "NONE"],
            "Modality": "MR",
            "Manufacturer": "Philips",
            "SpecificCharacterSet": "ISO_IR 100",
            "PatientName": "Phantöm^Digital",
            "PatientID": "ID4711",
            "PatientBirthDate": "19660102",
            "PatientPosition": "HFS",
            "StudyDate": "20240506",
            "StudyTime": "101112",
            "SeriesNumber": number,
            "SeriesDescription": description,
            "InstanceNumber": index + 1,
            "ImagePositionPatient": [f"{x:.5f}" for x in (placed @ [0, 0, k, 1])[:3]],
            "ImageOrientationPatient": [f"{x:.8f}" for x in (placed[:3, :2] / spacing[:2]).T.ravel()],
            "PixelSpacing": [f"{x:.6f}" for x in spacing[1::-1]],
            "SliceThickness": f"{spacing[2]:.5f}",
        }
        if gradients is not None:
            values["DiffusionBValue"] = float(gradients[0][volume])
            values["DiffusionGradientOrientation"] = list(LPS[:3, :3] @ gradients[1][volume])
        file = pydicom.Dataset()
        with warnings.catch_warnings(action="ignore"):
            for name, value in (values | attributes).items():
                file.add(pydicom.DataElement(name, pydicom.datadict.dictionary_VR(name), value, validation_mode=0))
            file.set_pixel_data(
                voxels[:, :, k, volume].T.astype("uint16"), "MONOCHROME2", 16, generate_instance_uid=False
            )
            file.file_meta.TransferSyntaxUID = ExplicitVRLittleEndian
            # Names tell nothing of the order.
            file.save_as(folder / f"IM{number}_{(index * 7919) % 10007:05}", enforce_file_format=True)
    return folder


def unpack(folder, *archives):
    for archive in archives:
        with tarfile.open(archive) as packed:
            packed.extractall(folder)
    return folder


def errors(validator, *files):
    """The errors that a program of dicom3tools finds."""
    done = subprocess.run([Path(sys.executable).with_name(validator), *files], capture_output=True, check=False)
    return [line for line in done.stderr.decode("latin-1").splitlines() if "Error" in line or "Abort" in line]
