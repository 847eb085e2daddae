#include <algorithm>
#include <cstdint>
#include <cstring>
#include <limits>
#include <locale>
#include <set>
#include <sstream>

#include "convert.h"

namespace gateway {
namespace {

using fascicle::Data;
using Fields = std::vector<std::pair<std::string, mxArray *>>;

mxArray *nothing() { return mxCreateDoubleMatrix(0, 0, mxREAL); }

// An array that the caller will fill.
mxArray *room(const std::vector<mwSize> &sizes, mxClassID type) {
#ifdef HAVE_OCTAVE
    // Octave copies every array that a mex file has made, but not one that it has made itself.
    if (type == mxSINGLE_CLASS) {
        const std::vector<double> shape(sizes.begin(), sizes.end());
        mxArray *inputs[] = {mxCreateDoubleMatrix(1, shape.size(), mxREAL), mxCreateString("single")}, *zeros = nullptr;
        std::copy(shape.begin(), shape.end(), static_cast<double *>(mxGetData(inputs[0])));
        if (mexCallMATLABWithTrap(1, &zeros, 2, inputs, "zeros")) throw std::bad_alloc();
        return zeros;
    }
#endif
    return mxCreateNumericArray(sizes.size(), sizes.data(), type, mxREAL);
}

// From values that lie row by row.
template <class T> mxArray *matrix(const void *values, size_t rows, size_t columns, mxClassID type) {
    mxArray *array = room({static_cast<mwSize>(rows), static_cast<mwSize>(columns)}, type);
    const T *from = static_cast<const T *>(values);
    T *to = static_cast<T *>(mxGetData(array));
    for (size_t row = 0; row < rows; ++row) {
        for (size_t column = 0; column < columns; ++column) to[column * rows + row] = *from++;
    }
    return array;
}

mxArray *doubles(const double *values, size_t rows, size_t columns) {
    return matrix<double>(values, rows, columns, mxDOUBLE_CLASS);
}

// A column of number(0), number(1), ...
template <class Function> mxArray *column(size_t count, Function number) {
    mxArray *array = mxCreateDoubleMatrix(count, 1, mxREAL);
    double *to = static_cast<double *>(mxGetData(array));
    for (size_t i = 0; i < count; ++i) to[i] = static_cast<double>(number(i));
    return array;
}

// A struct array, whose element i has the values of element(i).
template <class Function> mxArray *records(std::vector<const char *> names, size_t count, Function element) {
    mxArray *array = mxCreateStructMatrix(count, 1, static_cast<int>(names.size()), names.data());
    for (size_t i = 0; i < count; ++i) {
        int field = 0;
        for (mxArray *value : element(i)) mxSetFieldByNumber(array, i, field++, value);
    }
    return array;
}
using Values = std::vector<mxArray *>;

bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }

std::string field_name(std::string name, std::set<std::string> &taken) {
    const size_t longest = 63;
    std::replace_if(name.begin(), name.end(), [](char c) { return !is_letter(c) && (c < '0' || c > '9'); }, '_');
    if (!is_letter(name[0])) name = "x" + name;
    std::string distinct = name.substr(0, longest);
    for (size_t number = 2; !taken.insert(distinct).second; ++number) {
        const std::string ending = "_" + std::to_string(number);
        distinct = name.substr(0, longest - ending.size()) + ending;
    }
    return distinct;
}

mxArray *show_array(const fsc_array &array) {
    const size_t columns = array.components, rows = array.value_count / columns;
    switch (array.value_type) {
    case FSC_TYPE_FLOAT32: return matrix<float>(array.values, rows, columns, mxSINGLE_CLASS);
    case FSC_TYPE_FLOAT64: return matrix<double>(array.values, rows, columns, mxDOUBLE_CLASS);
    case FSC_TYPE_UINT8: return matrix<uint8_t>(array.values, rows, columns, mxUINT8_CLASS);
    case FSC_TYPE_INT32: return matrix<int32_t>(array.values, rows, columns, mxINT32_CLASS);
    case FSC_TYPE_INT64: return matrix<int64_t>(array.values, rows, columns, mxINT64_CLASS);
    default: throw fascicle::Error(FSC_STATUS_INTERNAL, "an array has an unknown type. Run fascicle.build again.");
    }
}

mxArray *show_arrays(const fsc_array *arrays, size_t count) {
    Fields fields;
    for (size_t i = 0; i < count; ++i) fields.emplace_back(arrays[i].name, show_array(arrays[i]));
    return record(fields);
}

mxArray *show_affine(fsc_grid grid) {
    shift_indices(grid.voxel_to_world, 1);
    return doubles(grid.voxel_to_world, 4, 4);
}

mxArray *show_reference(const fsc_grid *grid) {
    if (!grid) return nothing();
    const std::vector<double> sizes(grid->sizes, grid->sizes + 3);
    return record({{"size", doubles(sizes.data(), 1, 3)}, {"affine", show_affine(*grid)}});
}

mxArray *show_tracts(const fsc_tracts &tracts) {
    const auto group = [&](size_t i) {
        const fsc_group &group = tracts.groups[i];
        const auto member = [&](size_t j) { return group.members[j] + 1.0; };
        return Values{mxCreateString(group.name), column(group.member_count, member),
                      show_arrays(group.arrays, group.array_count)};
    };
    return record({
        {"points", matrix<float>(tracts.points, tracts.point_count, 3, mxSINGLE_CLASS)},
        {"counts", column(tracts.line_count, [&](size_t i) { return tracts.offsets[i + 1] - tracts.offsets[i]; })},
        {"point_data", show_arrays(tracts.point_arrays, tracts.point_array_count)},
        {"line_data", show_arrays(tracts.line_arrays, tracts.line_array_count)},
        {"groups", records({"name", "members", "data"}, tracts.group_count, group)},
        {"reference", show_reference(tracts.reference)},
    });
}

Values show_segment(const fsc_segment &segment) {
    const double full = std::numeric_limits<uint8_t>::max();
    const double colour[] = {segment.colour[0] / full, segment.colour[1] / full, segment.colour[2] / full};
    return {mxCreateString(segment.name), mxCreateDoubleScalar(static_cast<double>(segment.value)),
            mxCreateDoubleScalar(segment.layer + 1.0), segment.colour[3] ? doubles(colour, 1, 3) : nothing()};
}

mxArray *show_volume(const fsc_volume &volume) {
    std::vector<mwSize> sizes(volume.grid.sizes, volume.grid.sizes + 3);
    sizes.push_back(volume.components);
    mxArray *values = room(sizes, mxSINGLE_CLASS);
    std::memcpy(mxGetData(values), volume.values, volume.value_count * sizeof(float));
    Fields fields = {{"values", values},
                     {"affine", show_affine(volume.grid)},
                     {"content", mxCreateString(CONTENTS[volume.content])}};
    if (volume.content == FSC_CONTENT_DWI) {
        fields.emplace_back("b_values", doubles(volume.b_values, volume.components, 1));
        fields.emplace_back("directions", doubles(volume.directions, volume.components, 3));
    } else if (volume.content == FSC_CONTENT_LABELS) {
        const auto segment = [&](size_t i) { return show_segment(volume.segments[i]); };
        fields.emplace_back("segments", records({"name", "value", "layer", "colour"}, volume.segment_count, segment));
    }
    return record(fields);
}

mxArray *show_transform(const fsc_transform &transform) {
    const auto step = [&](size_t i) {
        const fsc_step &step = transform.steps[i];
        const bool spline = step.kind == FSC_STEP_KIND_SPLINE;
        return Values{mxCreateString(STEP_KINDS[step.kind]),
                      mxCreateLogicalScalar(step.inverted != 0),
                      step.kind == FSC_STEP_KIND_AFFINE ? doubles(step.matrix, 4, 4) : nothing(),
                      spline ? doubles(step.sources, step.landmark_count, 3) : nothing(),
                      spline ? doubles(step.targets, step.landmark_count, 3) : nothing(),
                      step.field ? to_matlab(Data::make(fsc_data_share, step.field)) : nothing()};
    };
    return record({{"steps", records({"kind", "inverted", "matrix", "sources", "targets", "field"},
                                     transform.step_count, step)}});
}

mxArray *show_markups(const fsc_markups &markups) {
    const auto box = [&](size_t i) {
        const fsc_box &box = markups.boxes[i];
        return Values{doubles(box.centre, 1, 3), doubles(box.radius, 1, 3), doubles(box.axes, 3, 3)};
    };
    return record({{"points", doubles(markups.points, markups.point_count, 3)},
                   {"boxes", records({"centre", "radius", "axes"}, markups.box_count, box)}});
}

mxArray *show_texts(const char *const *texts, size_t count) {
    mxArray *cells = mxCreateCellMatrix(count, 1);
    for (size_t i = 0; i < count; ++i) mxSetCell(cells, i, mxCreateString(texts[i] ? texts[i] : ""));
    return cells;
}

// False for whatever would not be the same as a number: words, the code 007, or more digits than a double holds.
bool read_number(const std::string &text, double &number) {
    // What stats takes for missing.
    static const std::set<std::string> missing = {"",  "n/a", "na",   "nan",     "null",   ".",
                                                  "-", "?",   "#n/a", "#value!", "#div/0!"};
    std::string lower = text;
    for (char &letter : lower) letter = std::tolower(letter, std::locale::classic());
    number = std::numeric_limits<double>::quiet_NaN();
    if (missing.count(lower)) return true;
    const size_t digits = std::strspn(text.c_str(), "0123456789");
    if (digits > std::numeric_limits<double>::digits10 || (digits > 1 && text[0] == '0')) return false;
    std::istringstream stream(text);
    stream.imbue(std::locale::classic());
    return stream >> number && stream.eof();
}

// These hold names, even where regions go by their numbers.
const std::set<std::string> NAME_COLUMNS = {"bundle", "region", "region_1", "region_2", "scan"};

// The library keeps the cells of a file as text.
mxArray *show_column(const fsc_column &cells, size_t rows) {
    if (!cells.texts) return doubles(cells.numbers, rows, 1);
    if (NAME_COLUMNS.count(cells.name)) return show_texts(cells.texts, rows);
    std::vector<double> numbers(rows);
    for (size_t row = 0; row < rows; ++row) {
        if (!read_number(cells.texts[row] ? cells.texts[row] : "", numbers[row])) return show_texts(cells.texts, rows);
    }
    return doubles(numbers.data(), rows, 1);
}

mxArray *show_table(const fsc_table &table) {
    Fields fields;
    for (const fsc_column *cells = table.columns; cells < table.columns + table.column_count; ++cells) {
        fields.emplace_back(cells->name, show_column(*cells, table.row_count));
    }
    return record(fields);
}

mxArray *show_bytes(const std::string &bytes) { return matrix<char>(bytes.data(), bytes.size(), 1, mxUINT8_CLASS); }

mxArray *show_set(const std::vector<std::pair<std::string, Data>> &items) {
    const auto item = [&](size_t i) {
        return Values{mxCreateString(items[i].first.c_str()), to_matlab(items[i].second)};
    };
    return records({"name", "data"}, items.size(), item);
}

} // namespace

mxArray *record(const Fields &fields) {
    mxArray *array = mxCreateStructMatrix(1, 1, 0, nullptr), *originals = nullptr;
    const auto add = [](mxArray *to, const std::string &name, mxArray *value) {
        mxSetFieldByNumber(to, 0, mxAddField(to, name.c_str()), value);
    };
    std::set<std::string> taken = {ORIGINAL_NAMES};
    for (const auto &field : fields) {
        const std::string name = field_name(field.first, taken);
        add(array, name, field.second);
        if (name == field.first) continue;
        if (!originals) originals = mxCreateStructMatrix(1, 1, 0, nullptr);
        add(originals, name, mxCreateString(field.first.c_str()));
    }
    if (originals) add(array, ORIGINAL_NAMES, originals);
    return array;
}

mxArray *points_to_matlab(const double *points, size_t count) { return doubles(points, count, 3); }

mxArray *to_matlab(const Data &data) {
    switch (data.kind()) {
    case FSC_KIND_TRACTS: return show_tracts(data.tracts());
    case FSC_KIND_VOLUME: return show_volume(data.volume());
    case FSC_KIND_TRANSFORM: return show_transform(data.transform());
    case FSC_KIND_TABLE: return show_table(data.table());
    case FSC_KIND_MARKUPS: return show_markups(data.markups());
    case FSC_KIND_TEXT: return mxCreateString(data.text().c_str());
    case FSC_KIND_SET: return show_set(data.items());
    default: return show_bytes(data.text());
    }
}

} // namespace gateway
