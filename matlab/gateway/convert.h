// Between the library's data and the MATLAB values that +fascicle/values.m describes.

#ifndef FASCICLE_MATLAB_CONVERT_H
#define FASCICLE_MATLAB_CONVERT_H

#include <fascicle.hpp>

#include "argument.h"

namespace gateway {

// In the order of fsc_content and fsc_step_kind.
const char *const CONTENTS[] = {"plain", "dwi", "tensor", "peaks", "vectors", "labels", "fod"};
const char *const STEP_KINDS[] = {"affine", "spline", "field"};

// Changes a voxel-to-world matrix, row by row, so that it puts index + `shift` where it had put index.
inline void shift_indices(double *matrix, double shift) {
    for (double *row = matrix; row < matrix + 12; row += 4) row[3] -= shift * (row[0] + row[1] + row[2]);
}

// `purpose` is the input's "data" in fsc_describe(). The result may borrow from `value`, so it must end with this call.
fascicle::Data to_library(const Argument &value, const std::string &purpose);

mxArray *to_matlab(const fascicle::Data &data);
mxArray *points_to_matlab(const double *points, size_t count);

// One struct. Names that MATLAB cannot spell are changed, and kept under ORIGINAL_NAMES.
mxArray *record(const std::vector<std::pair<std::string, mxArray *>> &fields);

} // namespace gateway

#endif
