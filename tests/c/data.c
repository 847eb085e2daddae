/* Each kind of data, in and out again. */
#include "harness.h"

#include <stdio.h>

void test_tracts(void) {
    const int16_t weights[] = {-7, 9};
    const uint32_t members[] = {1};
    const fsc_array weight = {"weight", FSC_TYPE_INT16, 1, weights, 2};
    const fsc_group groups[] = {{"Füße", members, 1, NULL, 0}, {"absent", NULL, 0, NULL, 0}};
    fsc_tracts given = two_lines(), view = {.struct_size = sizeof view};
    given.line_arrays = &weight, given.line_array_count = 1;
    given.groups = groups, given.group_count = 2;
    fsc_data *data;
    fsc_result *result;
    OK(fsc_data_from_tracts(&given, NULL, &data, error));
    OK(fsc_data_get_tracts(data, &view, error));
    CHECK(view.points != given.points && memcmp(view.points, given.points, 15 * sizeof(float)) == 0);
    CHECK(view.line_arrays[0].value_type == FSC_TYPE_INT32 && ((const int32_t *)view.line_arrays[0].values)[0] == -7);
    CHECK(strcmp(view.groups[0].name, "Füße") == 0 && view.groups[0].members[0] == 1 && view.reference == NULL);

    fsc_table table = {.struct_size = sizeof table};
    OK(fsc_measure(data, NULL, &result, error));
    OK(fsc_data_get_table(fsc_result_output(result, "output"), &table, error));
    int lengths = 0;
    for (const fsc_column *column = table.columns; column < table.columns + table.column_count; ++column) {
        if (strcmp(column->name, "length_mm") == 0) lengths += column->numbers[0] == 2 && isnan(column->numbers[1]);
    }
    CHECK(lengths == 1);
    fsc_result_free(result);
    fsc_data_free(data);

    const fsc_tracts none = {.struct_size = sizeof none};
    OK(fsc_data_from_tracts(&none, NULL, &data, error));
    OK(fsc_data_get_tracts(data, &view, error));
    CHECK(view.line_count == 0 && view.offsets[0] == 0);
    fsc_data_free(data);
}

static void count_release(void *count) { ++*(int *)count; }

void test_loans(void) {
    int released = 0;
    const fsc_loan loan = {count_release, &released};
    fsc_tracts given = two_lines(), view = {.struct_size = sizeof view};
    fsc_data *data, *kept;
    fsc_options *options;
    fsc_result *result;
    OK(fsc_data_from_tracts(&given, &loan, &data, error));
    OK(fsc_options_new("convert", &options, error));
    OK(fsc_options_set_data(options, "input", NULL, data, error));
    fsc_data_free(data);
    OK(fsc_call(options, &result, error));
    fsc_options_free(options);
    OK(fsc_data_share(fsc_result_output(result, "output"), &kept, error));
    fsc_result_free(result);
    OK(fsc_data_get_tracts(kept, &view, error));
    CHECK(view.points == given.points && view.offsets == given.offsets && released == 0);
    fsc_data_free(kept);
    CHECK(released == 1);

    given.point_count = 4;
    FAILS(fsc_data_from_tracts(&given, &loan, &data, error), BAD_INPUT, "offsets");
    CHECK(released == 2);
    const fsc_volume converted = scan_view();
    OK(fsc_data_from_volume(&converted, &loan, &data, error));
    CHECK(released == 3);
    fsc_data_free(data);
    CHECK(released == 3);
}

void test_volumes(void) {
    /* [i][j][k][component], of which the second axis is taken backwards. */
    double values[2][3][4][2];
    for (int n = 0; n < 48; ++n) values[n / 24][n / 8 % 3][n / 2 % 4][n % 2] = n;
    const fsc_segment segment = {"Tumour", 7, 1, {1, 2, 3, 255}};
    const fsc_volume given = {.struct_size = sizeof given,
                              .grid = {{2, 3, 4}, {0, 2, 0, 1, 3, 0, 0, 2, 0, 0, 4, 3, 0, 0, 0, 1}},
                              .components = 2,
                              .value_type = FSC_TYPE_FLOAT64,
                              .content = FSC_CONTENT_LABELS,
                              .values = values,
                              .value_count = 48,
                              .strides = {24, -8, 2, 1},
                              .segments = &segment,
                              .segment_count = 1};
    fsc_volume view = {.struct_size = sizeof view}, again = {.struct_size = sizeof again};
    fsc_data *data, *borrowed;
    OK(fsc_data_from_volume(&given, NULL, &data, error));
    OK(fsc_data_get_volume(data, &view, error));
    for (int n = 0; n < 48; ++n)
        CHECK(((const float *)view.values)[n] == values[n % 2][2 - n / 2 % 3][n / 6 % 4][n / 24]);
    CHECK(strcmp(view.segments[0].name, "Tumour") == 0 && view.segments[0].layer == 1 &&
          view.segments[0].colour[2] == 3);

    const fsc_loan until_freed = {NULL, NULL};
    OK(fsc_data_from_volume(&view, &until_freed, &borrowed, error));
    OK(fsc_data_get_volume(borrowed, &again, error));
    CHECK(again.values == view.values && memcmp(&again.grid, &given.grid, sizeof again.grid) == 0);
    fsc_data_free(borrowed);
    fsc_data_free(data);
}

void test_transforms(void) {
    const double sources[] = {0, 0, 0, 40, 0, 0, 0, 40, 0, 0, 0, 40, 20, 20, 20};
    const double targets[] = {0, 0, 0, 40, 0, 0, 0, 40, 0, 0, 0, 40, 24, 22, 23};
    const float shift[] = {1, 2, 3};
    const fsc_volume everywhere = {.struct_size = sizeof everywhere,
                                   .grid = {{1, 1, 1}, {1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1}},
                                   .components = 3,
                                   .content = FSC_CONTENT_VECTORS,
                                   .values = shift,
                                   .value_count = 3};
    fsc_data *field, *data, *copy;
    OK(fsc_data_from_volume(&everywhere, NULL, &field, error));
    fsc_step steps[] = {
        {.kind = FSC_STEP_KIND_AFFINE, .inverted = 1, .matrix = {2, 0, 0, 5, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1}},
        {.kind = FSC_STEP_KIND_SPLINE, .sources = sources, .targets = targets, .landmark_count = 5},
        {.kind = FSC_STEP_KIND_FIELD, .field = field},
    };
    fsc_transform given = {sizeof given, steps, COUNT(steps)}, view = {.struct_size = sizeof view};
    OK(fsc_data_from_transform(&given, &data, error));
    OK(fsc_data_get_transform(data, &view, error));
    OK(fsc_data_from_transform(&view, &copy, error));
    CHECK(view.steps[0].matrix[3] == -2.5 && !view.steps[0].inverted);

    double point[] = {45, 20, 20};
    OK(fsc_move_points(copy, 0, point, 1, error));
    CHECK(fabs(point[0] - 25) + fabs(point[1] - 24) + fabs(point[2] - 26) < 1e-6);
    OK(fsc_move_points(data, 1, point, 1, error));
    CHECK(fabs(point[0] - 45) + fabs(point[1] - 20) + fabs(point[2] - 20) < 1e-3);
    point[1] = NAN;
    FAILS(fsc_move_points(data, 0, point, 1, error), BAD_INPUT, "not finite");
    fsc_data_free(copy);
    fsc_data_free(data);

    steps[1].landmark_count = 3;
    FAILS(fsc_data_from_transform(&given, &data, error), BAD_INPUT, "landmarks");
    steps[0].matrix[0] = 0;
    FAILS(fsc_data_from_transform(&given, &data, error), BAD_INPUT, "singular");
    steps[0].kind = 3;
    FAILS(fsc_data_from_transform(&given, &data, error), BAD_USAGE, "fsc_step_kind");
    fsc_data_free(field);
}

void test_small_kinds(void) {
    const char *texts[] = {"a", NULL}, *names[] = {"table", "markups", "bytes"}, *bytes;
    const double numbers[] = {1.5, NAN}, point[] = {1, 2, 3};
    const fsc_column columns[] = {{"name", NULL, texts}, {"value", numbers, NULL}};
    fsc_box box = {{1, 2, 3}, {4, 5, 6}, {0, -1, 0, 1, 0, 0, 0, 0, 1}};
    fsc_table table = {sizeof table, columns, 2, 2};
    fsc_markups given = {sizeof given, point, 1, &box, 1}, markups = {.struct_size = sizeof markups};
    fsc_data *items[3], *data;
    size_t size;
    OK(fsc_data_from_table(&table, &items[0], error));
    OK(fsc_data_from_markups(&given, &items[1], error));
    OK(fsc_data_from_bytes("\xff\0z", 3, &items[2], error));
    fsc_set set = {sizeof set, names, (const fsc_data *const *)items, 3};
    OK(fsc_data_from_set(&set, &data, error));
    for (size_t i = 0; i < COUNT(items); ++i) fsc_data_free(items[i]);

    OK(fsc_data_get_set(data, &set, error));
    CHECK(set.count == 3 && strcmp(set.names[2], "bytes") == 0 && fsc_data_kind(set.items[2]) == FSC_KIND_BYTES);
    OK(fsc_data_get_table(set.items[0], &table, error));
    CHECK(table.columns[0].texts[1] == NULL && table.columns[1].numbers[0] == 1.5 &&
          isnan(table.columns[1].numbers[1]));
    OK(fsc_data_get_markups(set.items[1], &markups, error));
    CHECK(markups.points[2] == 3 && memcmp(markups.boxes, &box, sizeof box) == 0);
    OK(fsc_data_get_bytes(set.items[2], &bytes, &size, error));
    CHECK(size == 3 && memcmp(bytes, "\xff\0z", 4) == 0);
    FAILS(fsc_data_get_table(data, &table, error), BAD_USAGE, "table");
    fsc_data_free(data);

    box.axes[0] = 1;
    FAILS(fsc_data_from_markups(&given, &data, error), BAD_INPUT, "box");
    OK(fsc_bundle_title("ArcuateFasciculus_L", &data, error));
    OK(fsc_data_get_bytes(data, &bytes, NULL, error));
    CHECK(strcmp(bytes, "Left arcuate fasciculus") == 0);
    fsc_data_free(data);
}

void test_files(void) {
    const fsc_tracts given = two_lines();
    fsc_tracts view = {.struct_size = sizeof view};
    fsc_data *data, *read;
    OK(fsc_data_from_tracts(&given, NULL, &data, error));
    OK(fsc_write(data, "lines.trx", NULL, error));
    OK(fsc_read("lines.trx", NULL, &read, error));
    OK(fsc_data_get_tracts(read, &view, error));
    CHECK(view.line_count == 2 && memcmp(view.points, given.points, 15 * sizeof(float)) == 0);
    fsc_data_free(read);

    char start[60];
    FILE *file = fopen("lines.trx", "rb");
    CHECK(file && fread(start, sizeof start, 1, file) == 1 && fclose(file) == 0);
    file = fopen("cut.trx", "wb");
    CHECK(file && fwrite(start, sizeof start, 1, file) == 1 && fclose(file) == 0);
    FAILS(fsc_read("cut.trx", NULL, &read, error), BAD_INPUT, "cut.trx: ");
    FAILS(fsc_read("absent.trx", NULL, &read, error), IO, "absent.trx: no such file");
    CHECK(read == NULL && fsc_write(data, "lines.unknown", NULL, error) != FSC_STATUS_OK &&
          !fopen("lines.unknown", "rb"));
    fsc_data_free(data);
}
