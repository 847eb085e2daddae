// A MATLAB value that the gateway reads. Nothing about it is trusted, and each complaint says where in it the fault is.

#ifndef FASCICLE_MATLAB_ARGUMENT_H
#define FASCICLE_MATLAB_ARGUMENT_H

#include <mex.h>

#include <string>
#include <utility>
#include <vector>

namespace gateway {

// In a struct of named things, the field that gives the true name of each field that MATLAB could not spell.
const char *const ORIGINAL_NAMES = "original_names";

class Argument {
public:
    // A null `array`, which an unset cell or an absent field gives, counts as [].
    Argument(const mxArray *array, std::string place) : array_(array), place_(std::move(place)) {}

    // Lets `array` stand for the field of this name.
    void replace_field(std::string name, const mxArray *array) {
        replaced_ = std::move(name);
        replacement_ = array;
    }

    [[noreturn]] void refuse(const std::string &complaint) const;

    const mxArray *array() const { return array_; }
    mxClassID type() const { return array_ ? mxGetClassID(array_) : mxDOUBLE_CLASS; }
    size_t count() const { return array_ ? mxGetNumberOfElements(array_) : 0; }
    size_t size(size_t axis) const;
    bool is_text() const;
    bool is_numbers() const { return !array_ || mxIsNumeric(array_) || mxIsLogical(array_); }

    bool has(const char *field) const { return type() == mxSTRUCT_CLASS && mxGetFieldNumber(array_, field) >= 0; }
    Argument field(const char *name, size_t index = 0) const;
    Argument cell(size_t index) const;
    // The fields of one struct, under their true names.
    std::vector<std::pair<std::string, Argument>> named() const;

    // UTF-8.
    std::string text() const;
    // The real, full numbers as they lie, of type().
    const void *numbers() const;
    // How many rows a matrix has that must have this many columns.
    size_t rows_of(size_t columns) const;

    // Copies a matrix to `out`, row by row.
    template <class To> void copy_rows(To *out) const {
        switch (type()) {
        case mxSINGLE_CLASS: return copy_rows_as<float>(out);
        case mxDOUBLE_CLASS: return copy_rows_as<double>(out);
        case mxINT8_CLASS: return copy_rows_as<int8_T>(out);
        case mxLOGICAL_CLASS:
        case mxUINT8_CLASS: return copy_rows_as<uint8_T>(out);
        case mxINT16_CLASS: return copy_rows_as<int16_T>(out);
        case mxUINT16_CLASS: return copy_rows_as<uint16_T>(out);
        case mxINT32_CLASS: return copy_rows_as<int32_T>(out);
        case mxUINT32_CLASS: return copy_rows_as<uint32_T>(out);
        case mxINT64_CLASS: return copy_rows_as<int64_T>(out);
        case mxUINT64_CLASS: return copy_rows_as<uint64_T>(out);
        default: refuse("must be numbers");
        }
    }

    // A row or a column.
    std::vector<double> vector() const;
    std::vector<double> vector(size_t length) const;
    std::vector<double> whole_numbers(double least, double most) const;
    // An n-by-3 matrix, row by row.
    std::vector<double> points() const;
    // Copies a square matrix to `out`, row by row.
    void copy_square(size_t side, double *out) const;

private:
    template <class From, class To> void copy_rows_as(To *out) const {
        const From *from = static_cast<const From *>(numbers());
        const size_t rows = size(0), columns = rows ? count() / rows : 0;
        for (size_t row = 0; row < rows; ++row) {
            for (size_t column = 0; column < columns; ++column) *out++ = static_cast<To>(from[column * rows + row]);
        }
    }

    const mxArray *array_;
    std::string place_, replaced_;
    const mxArray *replacement_ = nullptr;
};

} // namespace gateway

#endif
