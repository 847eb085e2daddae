#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>

#include "convert.h"

namespace gateway {
namespace {

using fascicle::Data;

// Keeps alive whatever the pointers of a view lead to.
class Store {
public:
    template <class T> T *room(size_t count) {
        const std::shared_ptr<T> items(new T[count], std::default_delete<T[]>());
        held_.push_back(items);
        return items.get();
    }

    template <class T> const T *hold(const std::vector<T> &items) {
        T *copy = room<T>(items.size());
        std::copy(items.begin(), items.end(), copy);
        return copy;
    }

    const char *hold(const std::string &text) {
        return hold(std::vector<char>(text.c_str(), text.c_str() + text.size() + 1));
    }

    template <class T> const T *rows(const Argument &matrix) {
        T *copy = room<T>(matrix.count());
        matrix.copy_rows(copy);
        return copy;
    }

private:
    std::vector<std::shared_ptr<void>> held_;
};

template <size_t N> int32_t choose(const Argument &value, const char *const (&names)[N]) {
    const auto found = std::find(names, names + N, value.text());
    if (found != names + N) return static_cast<int32_t>(found - names);
    std::string choices = names[0];
    for (size_t i = 1; i < N; ++i) choices += std::string(", ") + names[i];
    value.refuse("must be one of " + choices);
}

double whole_number(const Argument &value, double least, double most = std::numeric_limits<int32_t>::max()) {
    value.vector(1);
    return value.whole_numbers(least, most)[0];
}

void take_matrix(const Argument &value, double *matrix) {
    const double rounding = 1e-9;
    value.copy_square(4, matrix);
    if (std::abs(matrix[12]) + std::abs(matrix[13]) + std::abs(matrix[14]) > rounding) {
        value.refuse("must end in the row 0 0 0 1. If it was made for row vectors, transpose it");
    }
}

void take_affine(const Argument &owner, fsc_grid &grid) {
    take_matrix(owner.field("affine"), grid.voxel_to_world);
    shift_indices(grid.voxel_to_world, -1);
}

fsc_array take_array(const std::string &name, const Argument &value, size_t items, Store &store) {
    value.numbers();
    const bool one_each = value.count() == items && (items == 0 || value.size(1) == items);
    const size_t components = one_each && value.size(0) <= 1 && items > 0 ? 1 : std::max<size_t>(value.size(1), 1);
    if (components * items != value.count()) value.refuse("must have " + std::to_string(items) + " rows");
    fsc_array array = {store.hold(name), FSC_TYPE_INT64, components, nullptr, value.count()};
    const auto set = [&](fsc_type type, const void *values) { array.value_type = type, array.values = values; };
    switch (value.type()) {
    case mxSINGLE_CLASS: set(FSC_TYPE_FLOAT32, store.rows<float>(value)); break;
    case mxDOUBLE_CLASS: set(FSC_TYPE_FLOAT64, store.rows<double>(value)); break;
    case mxLOGICAL_CLASS:
    case mxUINT8_CLASS: set(FSC_TYPE_UINT8, store.rows<uint8_t>(value)); break;
    case mxUINT32_CLASS:
    case mxINT64_CLASS: set(FSC_TYPE_INT64, store.rows<int64_t>(value)); break;
    case mxUINT64_CLASS: value.refuse("cannot be uint64");
    default: set(FSC_TYPE_INT32, store.rows<int32_t>(value));
    }
    return array;
}

const fsc_array *take_arrays(const Argument &owner, size_t items, size_t &count, Store &store) {
    std::vector<fsc_array> arrays;
    for (const auto &item : owner.named()) arrays.push_back(take_array(item.first, item.second, items, store));
    count = arrays.size();
    return store.hold(arrays);
}

void take_cells(const Argument &lines, fsc_tracts &tracts, Store &store) {
    std::vector<int64_t> offsets(1, 0);
    for (size_t i = 0; i < lines.count(); ++i) offsets.push_back(offsets.back() + lines.cell(i).rows_of(3));
    float *points = store.room<float>(3 * offsets.back());
    for (size_t i = 0; i < lines.count(); ++i) lines.cell(i).copy_rows(points + 3 * offsets[i]);
    tracts.points = points;
    tracts.point_count = offsets.back();
    tracts.offsets = store.hold(offsets);
    tracts.line_count = lines.count();
}

void take_packed(const Argument &points, const Argument &counts, fsc_tracts &tracts, Store &store) {
    tracts.point_count = points.rows_of(3);
    std::vector<int64_t> offsets(1, 0);
    for (const double count : counts.whole_numbers(0, static_cast<double>(tracts.point_count))) {
        offsets.push_back(offsets.back() + static_cast<int64_t>(count));
    }
    if (static_cast<size_t>(offsets.back()) != tracts.point_count) counts.refuse("must add up to the number of points");
    tracts.points = store.rows<float>(points);
    tracts.offsets = store.hold(offsets);
    tracts.line_count = counts.count();
}

void take_groups(const Argument &value, fsc_tracts &tracts, Store &store) {
    std::vector<fsc_group> groups(value.count());
    for (size_t i = 0; i < groups.size(); ++i) {
        std::vector<uint32_t> members;
        const Argument given = value.field("members", i);
        if (!given.array()) given.refuse("is missing");
        if (given.type() == mxLOGICAL_CLASS) given.refuse("must be indices, such as find() gives");
        for (const double member : given.whole_numbers(1, static_cast<double>(tracts.line_count))) {
            members.push_back(static_cast<uint32_t>(member - 1));
        }
        groups[i].name = store.hold(value.field("name", i).text());
        groups[i].members = store.hold(members);
        groups[i].member_count = members.size();
        groups[i].arrays = take_arrays(value.field("data", i), 1, groups[i].array_count, store);
    }
    tracts.groups = store.hold(groups);
    tracts.group_count = groups.size();
}

const fsc_grid *take_reference(const Argument &value, Store &store) {
    if (value.count() == 0) return nullptr;
    fsc_grid *grid = store.room<fsc_grid>(1);
    value.field("size").vector(3);
    const std::vector<double> sizes = value.field("size").whole_numbers(1, std::numeric_limits<int32_t>::max());
    for (size_t axis = 0; axis < 3; ++axis) grid->sizes[axis] = static_cast<size_t>(sizes[axis]);
    take_affine(value, *grid);
    return grid;
}

Data take_tracts(const Argument &value) {
    const auto store = std::make_shared<Store>();
    auto tracts = fascicle::blank<fsc_tracts>();
    if (value.type() == mxCELL_CLASS) {
        take_cells(value, tracts, *store);
        return Data::from(tracts, store);
    }
    const Argument points = value.field("points");
    if (points.type() == mxCELL_CLASS) {
        take_cells(points, tracts, *store);
    } else {
        take_packed(points, value.field("counts"), tracts, *store);
    }
    tracts.point_arrays = take_arrays(value.field("point_data"), tracts.point_count, tracts.point_array_count, *store);
    tracts.line_arrays = take_arrays(value.field("line_data"), tracts.line_count, tracts.line_array_count, *store);
    take_groups(value.field("groups"), tracts, *store);
    tracts.reference = take_reference(value.field("reference"), *store);
    return Data::from(tracts, store);
}

fsc_type voxel_type(const Argument &values) {
    switch (values.type()) {
    case mxSINGLE_CLASS: return FSC_TYPE_FLOAT32;
    case mxDOUBLE_CLASS: return FSC_TYPE_FLOAT64;
    case mxINT8_CLASS: return FSC_TYPE_INT8;
    case mxLOGICAL_CLASS:
    case mxUINT8_CLASS: return FSC_TYPE_UINT8;
    case mxINT16_CLASS: return FSC_TYPE_INT16;
    case mxUINT16_CLASS: return FSC_TYPE_UINT16;
    case mxINT32_CLASS: return FSC_TYPE_INT32;
    case mxUINT32_CLASS: return FSC_TYPE_UINT32;
    case mxINT64_CLASS: return FSC_TYPE_INT64;
    default: values.refuse("must be numbers of any class but uint64");
    }
}

fsc_segment take_segment(const Argument &segments, size_t index, Store &store) {
    const uint8_t opaque = std::numeric_limits<uint8_t>::max();
    const Argument layer = segments.field("layer", index), colour = segments.field("colour", index);
    fsc_segment segment = {store.hold(segments.field("name", index).text()), 0, 0, {0, 0, 0, 0}};
    segment.value =
        static_cast<int64_t>(whole_number(segments.field("value", index), std::numeric_limits<int32_t>::min()));
    if (layer.count() > 0) segment.layer = static_cast<size_t>(whole_number(layer, 1)) - 1;
    if (colour.count() > 0) {
        size_t channel = 0;
        for (const double share : colour.vector(3)) {
            if (!(share >= 0 && share <= 1)) colour.refuse("must hold numbers from 0 to 1");
            segment.colour[channel++] = static_cast<uint8_t>(std::lround(share * opaque));
        }
        segment.colour[channel] = opaque;
    }
    return segment;
}

int32_t take_content(const Argument &volume, const std::string &purpose) {
    if (volume.field("content").count() > 0) return choose(volume.field("content"), CONTENTS);
    if (volume.field("b_values").count() > 0) return FSC_CONTENT_DWI;
    const auto implied = std::find(std::begin(CONTENTS), std::end(CONTENTS), purpose);
    return implied == std::end(CONTENTS) ? int32_t(FSC_CONTENT_PLAIN) : static_cast<int32_t>(implied - CONTENTS);
}

Data take_volume(const Argument &value, const std::string &purpose) {
    const auto store = std::make_shared<Store>();
    const Argument values = value.field("values");
    auto volume = fascicle::blank<fsc_volume>();
    volume.values = values.numbers();
    volume.value_type = voxel_type(values);
    volume.value_count = values.count();
    volume.components = values.size(3);
    for (size_t axis = 0; axis < 3; ++axis) volume.grid.sizes[axis] = values.size(axis);
    if (values.count() == 0 || values.count() != values.size(0) * values.size(1) * values.size(2) * values.size(3)) {
        values.refuse("must have voxels, and at most four dimensions");
    }
    take_affine(value, volume.grid);
    volume.content = take_content(value, purpose);
    if (volume.content == FSC_CONTENT_DWI) {
        const Argument directions = value.field("directions");
        volume.b_values = store->hold(value.field("b_values").vector(volume.components));
        if (directions.rows_of(3) != volume.components) directions.refuse("must have a row for each b-value");
        volume.directions = store->hold(directions.points());
    }
    const Argument given = value.field("segments");
    std::vector<fsc_segment> segments;
    for (size_t i = 0; i < given.count(); ++i) segments.push_back(take_segment(given, i, *store));
    volume.segments = segments.data();
    volume.segment_count = segments.size();
    return Data::from(volume, store);
}

Data take_transform(const Argument &value) {
    Store store;
    std::vector<Data> fields;
    const Argument given = value.is_numbers() ? Argument(nullptr, "") : value.field("steps");
    std::vector<fsc_step> steps(value.is_numbers() ? 1 : given.count(), fsc_step());
    if (value.is_numbers()) take_matrix(value, steps[0].matrix);
    for (size_t i = 0; i < given.count(); ++i) {
        fsc_step &step = steps[i];
        const Argument inverted = given.field("inverted", i);
        step.kind = choose(given.field("kind", i), STEP_KINDS);
        step.inverted = inverted.count() > 0 && whole_number(inverted, 0, 1) == 1;
        if (step.kind == FSC_STEP_KIND_AFFINE) {
            take_matrix(given.field("matrix", i), step.matrix);
        } else if (step.kind == FSC_STEP_KIND_SPLINE) {
            const Argument sources = given.field("sources", i), targets = given.field("targets", i);
            step.landmark_count = sources.rows_of(3);
            if (targets.rows_of(3) != step.landmark_count) targets.refuse("must have a row for each source");
            step.sources = store.hold(sources.points());
            step.targets = store.hold(targets.points());
        } else {
            fields.push_back(take_volume(given.field("field", i), "vectors"));
            step.field = fields.back().get();
        }
    }
    return Data::from(fsc_transform{sizeof(fsc_transform), steps.data(), steps.size()});
}

Data take_markups(const Argument &value) {
    const std::vector<double> points = (value.is_numbers() ? value : value.field("points")).points();
    const Argument given = value.is_numbers() ? Argument(nullptr, "") : value.field("boxes");
    std::vector<fsc_box> boxes(given.count(), fsc_box{{0, 0, 0}, {0, 0, 0}, {1, 0, 0, 0, 1, 0, 0, 0, 1}});
    for (size_t i = 0; i < boxes.size(); ++i) {
        std::copy_n(given.field("centre", i).vector(3).begin(), 3, boxes[i].centre);
        std::copy_n(given.field("radius", i).vector(3).begin(), 3, boxes[i].radius);
        if (given.field("axes", i).count() > 0) given.field("axes", i).copy_square(3, boxes[i].axes);
    }
    return Data::from(fsc_markups{sizeof(fsc_markups), points.data(), points.size() / 3, boxes.data(), boxes.size()});
}

Data take_table(const Argument &value) {
    Store store;
    const auto given = value.named();
    const size_t rows = given.empty() ? 0 : given[0].second.count();
    std::vector<fsc_column> columns;
    for (const auto &item : given) {
        const Argument &cells = item.second;
        if (cells.count() != rows) cells.refuse("must be as long as the first column");
        fsc_column column = {store.hold(item.first), nullptr, nullptr};
        if (cells.is_numbers()) {
            column.numbers = store.hold(cells.vector());
        } else {
            std::vector<const char *> texts(rows, nullptr);
            for (size_t row = 0; row < rows; ++row) {
                if (cells.cell(row).count() > 0) texts[row] = store.hold(cells.cell(row).text());
            }
            column.texts = store.hold(texts);
        }
        columns.push_back(column);
    }
    return Data::from(fsc_table{sizeof(fsc_table), columns.data(), columns.size(), rows});
}

Data take_set(const Argument &value) {
    Store store;
    std::vector<Data> items;
    std::vector<const char *> names;
    std::vector<const fsc_data *> handles;
    for (size_t i = 0; i < value.count(); ++i) {
        const Argument item = value.field("data", i);
        if (item.has("data")) item.refuse("is a folder within a folder, which must be written by itself");
        items.push_back(item.is_text() ? Data::from(item.text()) : to_library(item, "file"));
        names.push_back(store.hold(value.field("name", i).text()));
        handles.push_back(items.back().get());
    }
    return Data::from(fsc_set{sizeof(fsc_set), names.data(), handles.data(), handles.size()});
}

Data take_numbers(const Argument &value, const std::string &purpose) {
    if (purpose == "points") return take_markups(value);
    if (purpose == "file" && value.type() == mxUINT8_CLASS && value.size(0) * value.size(1) == value.count() &&
        std::min(value.size(0), value.size(1)) <= 1) {
        return Data::make(fsc_data_from_bytes, value.numbers(), value.count());
    }
    if (purpose == "transform" || (purpose == "file" && value.size(0) == 4 && value.count() == 16)) {
        return take_transform(value);
    }
    value.refuse("is a bare array. Put a volume in a struct with its affine, and streamlines in a cell array");
}

} // namespace

Data to_library(const Argument &value, const std::string &purpose) {
    if (value.is_numbers()) return take_numbers(value, purpose);
    if (value.type() == mxCELL_CLASS) return take_tracts(value);
    if (value.has("name") && value.has("data") && purpose != "table") return take_set(value);
    if (value.type() != mxSTRUCT_CLASS || value.count() != 1) value.refuse("must be a file name or one struct");
    if (purpose == "table") return take_table(value);
    if (value.has("values")) return take_volume(value, purpose);
    if (value.has("steps")) return take_transform(value);
    if (value.has("counts") || value.field("points").type() == mxCELL_CLASS) return take_tracts(value);
    if (value.has("points") || value.has("boxes")) return take_markups(value);
    if (purpose == "file") return take_table(value);
    value.refuse("has none of the fields values, points, boxes and steps");
}

} // namespace gateway
