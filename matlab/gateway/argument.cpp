#include "argument.h"

#include <cmath>
#include <cstring>
#include <fascicle.hpp>

namespace gateway {

using std::to_string;

void Argument::refuse(const std::string &complaint) const {
    throw fascicle::Error(FSC_STATUS_BAD_USAGE, place_ + " " + complaint + ". See \"help fascicle.values\".");
}

size_t Argument::size(size_t axis) const {
    if (!array_) return 0;
    return axis < static_cast<size_t>(mxGetNumberOfDimensions(array_)) ? mxGetDimensions(array_)[axis] : 1;
}

bool Argument::is_text() const { return type() == mxCHAR_CLASS; }

Argument Argument::field(const char *name, size_t index) const {
    if (type() != mxSTRUCT_CLASS || index >= count()) refuse("must be a struct");
    const std::string element = count() > 1 ? "(" + to_string(index + 1) + ")" : "";
    const mxArray *value = has(name) ? mxGetField(array_, index, name) : nullptr;
    return Argument(name == replaced_ ? replacement_ : value, place_ + element + "." + name);
}

Argument Argument::cell(size_t index) const {
    if (type() != mxCELL_CLASS || index >= count()) refuse("must be a cell array");
    return Argument(mxGetCell(array_, index), place_ + "{" + to_string(index + 1) + "}");
}

std::vector<std::pair<std::string, Argument>> Argument::named() const {
    std::vector<std::pair<std::string, Argument>> items;
    if (count() == 0) return items;
    if (type() != mxSTRUCT_CLASS || count() > 1) refuse("must be one struct");
    const Argument originals = field(ORIGINAL_NAMES);
    for (int number = 0; number < mxGetNumberOfFields(array_); ++number) {
        const char *name = mxGetFieldNameByNumber(array_, number);
        if (std::strcmp(name, ORIGINAL_NAMES) == 0) continue;
        items.emplace_back(originals.has(name) ? originals.field(name).text() : name, field(name));
    }
    return items;
}

std::string Argument::text() const {
    if (!is_text() || (count() > 0 && size(1) != count())) refuse("must be one row of characters");
#ifdef HAVE_OCTAVE
    char *bytes = mxArrayToString(array_);
#else
    char *bytes = mxArrayToUTF8String(array_);
#endif
    const std::string copy = bytes ? bytes : "";
    mxFree(bytes);
    if (copy.size() < count()) refuse("holds a character that cannot be passed on, such as char(0)");
    return copy;
}

const void *Argument::numbers() const {
    if (!is_numbers()) refuse("must be numbers");
    if (count() == 0) return nullptr;
    if (mxIsComplex(array_) || mxIsSparse(array_)) refuse("must be real and not sparse");
    return mxGetData(array_);
}

size_t Argument::rows_of(size_t columns) const {
    numbers();
    if (count() > 0 && (size(1) != columns || size(0) * columns != count())) {
        refuse("must be a matrix of " + to_string(columns) + " columns");
    }
    return count() / columns;
}

std::vector<double> Argument::vector() const {
    numbers();
    if (count() > 0 && size(0) != count() && size(1) != count()) refuse("must be a row or a column");
    std::vector<double> values(count());
    copy_rows(values.data());
    return values;
}

std::vector<double> Argument::vector(size_t length) const {
    if (count() != length) refuse("must hold " + to_string(length) + " numbers, not " + to_string(count()));
    return vector();
}

std::vector<double> Argument::whole_numbers(double least, double most) const {
    const std::vector<double> values = vector();
    for (const double value : values) {
        if (!(value >= least && value <= most && value == std::floor(value))) {
            refuse("must hold whole numbers from " + to_string(std::llround(least)) + " to " +
                   to_string(std::llround(most)));
        }
    }
    return values;
}

std::vector<double> Argument::points() const {
    std::vector<double> values(3 * rows_of(3));
    copy_rows(values.data());
    return values;
}

void Argument::copy_square(size_t side, double *out) const {
    if (size(0) != side || size(1) != side || count() != side * side) {
        refuse("must be a " + to_string(side) + "-by-" + to_string(side) + " matrix");
    }
    copy_rows(out);
}

} // namespace gateway
