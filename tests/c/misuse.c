/* Mistakes that a caller can make: each gets a status, and neither crashes nor leaks. */
#include "harness.h"

#define NULL_REFUSED(call) FAILS(call, BAD_USAGE, "is null")

void test_null_pointers(void) {
    const fsc_tracts tracts = two_lines();
    fsc_options *options = scan_options("track"), *none;
    fsc_data *data, *made;
    fsc_result *result = (fsc_result *)options;
    OK(fsc_data_from_tracts(&tracts, NULL, &data, error));

    NULL_REFUSED(fsc_call(NULL, &result, error));
    CHECK(result == NULL && fsc_call(NULL, NULL, NULL) == FSC_STATUS_BAD_USAGE);
    NULL_REFUSED(fsc_fit(NULL, NULL, &result, error));
    NULL_REFUSED(fsc_track(NULL, options, &result, error));
    NULL_REFUSED(fsc_bundle(NULL, NULL, NULL, &result, error));
    NULL_REFUSED(fsc_measure(NULL, NULL, &result, error));
    NULL_REFUSED(fsc_run(NULL, NULL, NULL, &result, error));
    NULL_REFUSED(fsc_read(NULL, NULL, &made, error));
    NULL_REFUSED(fsc_read("a.trx", NULL, NULL, error));
    NULL_REFUSED(fsc_write(NULL, "a.trx", NULL, error));
    NULL_REFUSED(fsc_write(data, NULL, NULL, error));

    NULL_REFUSED(fsc_options_new(NULL, &none, error));
    NULL_REFUSED(fsc_options_new("fit", NULL, error));
    NULL_REFUSED(fsc_options_set(NULL, "step", "1", error));
    NULL_REFUSED(fsc_options_set(options, NULL, "1", error));
    NULL_REFUSED(fsc_options_set(options, "step", NULL, error));
    NULL_REFUSED(fsc_options_set_number(options, NULL, 1, error));
    NULL_REFUSED(fsc_options_set_json(NULL, "{}", error));
    NULL_REFUSED(fsc_options_set_data(options, "input", NULL, NULL, error));
    NULL_REFUSED(fsc_options_keep(options, NULL, error));
    NULL_REFUSED(fsc_options_set_callbacks(NULL, NULL, error));

    NULL_REFUSED(fsc_data_from_tracts(NULL, NULL, &made, error));
    NULL_REFUSED(fsc_data_from_tracts(&tracts, NULL, NULL, error));
    NULL_REFUSED(fsc_data_from_volume(NULL, NULL, &made, error));
    NULL_REFUSED(fsc_data_from_transform(NULL, &made, error));
    NULL_REFUSED(fsc_data_from_markups(NULL, &made, error));
    NULL_REFUSED(fsc_data_from_table(NULL, &made, error));
    NULL_REFUSED(fsc_data_from_set(NULL, &made, error));
    NULL_REFUSED(fsc_data_from_bytes(NULL, 1, &made, error));
    NULL_REFUSED(fsc_data_share(NULL, &made, error));
    NULL_REFUSED(fsc_data_get_tracts(data, NULL, error));
    NULL_REFUSED(fsc_data_get_volume(NULL, NULL, error));
    NULL_REFUSED(fsc_data_get_transform(NULL, NULL, error));
    NULL_REFUSED(fsc_data_get_markups(NULL, NULL, error));
    NULL_REFUSED(fsc_data_get_table(NULL, NULL, error));
    NULL_REFUSED(fsc_data_get_set(NULL, NULL, error));
    NULL_REFUSED(fsc_data_get_bytes(NULL, NULL, NULL, error));
    NULL_REFUSED(fsc_move_points(NULL, 0, NULL, 1, error));
    NULL_REFUSED(fsc_bundle_title(NULL, &made, error));
    NULL_REFUSED(fsc_bundle_colour("CST", NULL, error));

    OK(fsc_options_set_json(options, NULL, error));
    CHECK(!*fsc_error_message(error) && !*fsc_error_message(NULL) && !*fsc_result_summary(NULL) &&
          !*fsc_result_text(NULL));
    CHECK(!fsc_result_output(NULL, "output") && !fsc_result_outputs(NULL) && fsc_data_kind(NULL) == FSC_KIND_NONE);
    fsc_result_free(NULL);
    fsc_options_free(NULL);
    fsc_data_free(NULL);
    fsc_error_free(NULL);
    fsc_data_free(data);
    fsc_options_free(options);
}

/* Makes one change to good streamlines. */
#define TRACTS_REFUSED(change, status, words)                                                                          \
    do {                                                                                                               \
        fsc_tracts tracts = two_lines();                                                                               \
        fsc_data *data;                                                                                                \
        change;                                                                                                        \
        FAILS(fsc_data_from_tracts(&tracts, NULL, &data, error), status, words);                                       \
        CHECK(data == NULL);                                                                                           \
    } while (0)

void test_bad_tracts(void) {
    const int64_t offsets[][3] = {{1, 3, 5}, {0, 6, 5}, {0, -1, 5}, {0, 3, 4}, {0, 3, INT64_MAX}};
    const float unfinite[][15] = {{[7] = NAN}, {[8] = -INFINITY}};
    const uint32_t beyond = 2;
    const fsc_array arrays[] = {{"short", FSC_TYPE_FLOAT32, 1, unfinite, 4},
                                {"flat", FSC_TYPE_FLOAT32, 0, unfinite, 0},
                                {"odd", 99, 1, unfinite, 5},
                                {"\xff", FSC_TYPE_FLOAT32, 1, unfinite, 5}};
    const fsc_group groups[] = {{"far", &beyond, 1, NULL, 0}, {"wide", NULL, 0, arrays, 1}};
    for (size_t i = 0; i < COUNT(offsets); ++i) TRACTS_REFUSED(tracts.offsets = offsets[i], BAD_INPUT, "offsets");
    for (size_t i = 0; i < COUNT(unfinite); ++i) TRACTS_REFUSED(tracts.points = unfinite[i], BAD_INPUT, "point 2,");
    TRACTS_REFUSED(tracts.points = NULL, BAD_USAGE, "points is null");
    TRACTS_REFUSED(tracts.offsets = NULL, BAD_USAGE, "offsets is null");
    TRACTS_REFUSED(tracts.point_count = SIZE_MAX / 2, BAD_USAGE, "cannot have");
    TRACTS_REFUSED(tracts.line_count = SIZE_MAX, BAD_USAGE, "cannot have");
    TRACTS_REFUSED(tracts.struct_size = 0, BAD_USAGE, "struct_size");
    TRACTS_REFUSED(tracts.struct_size += 8, BAD_USAGE, "struct_size");
    TRACTS_REFUSED(tracts.point_array_count = 1, BAD_USAGE, "arrays is null");
    TRACTS_REFUSED((tracts.point_arrays = &arrays[0], tracts.point_array_count = 1), BAD_INPUT, "\"short\"");
    TRACTS_REFUSED((tracts.point_arrays = &arrays[1], tracts.point_array_count = 1), BAD_INPUT, "\"flat\"");
    TRACTS_REFUSED((tracts.point_arrays = &arrays[2], tracts.point_array_count = 1), BAD_USAGE, "fsc_type");
    TRACTS_REFUSED((tracts.point_arrays = &arrays[3], tracts.point_array_count = 1), BAD_USAGE, "UTF-8");
    TRACTS_REFUSED((tracts.groups = &groups[0], tracts.group_count = 1), BAD_INPUT, "\"far\"");
    TRACTS_REFUSED((tracts.groups = &groups[1], tracts.group_count = 1), BAD_USAGE, "\"wide\"");
}

/* Makes one change to a good scan. */
#define VOLUME_REFUSED(change, status, words)                                                                          \
    do {                                                                                                               \
        fsc_volume volume = good;                                                                                      \
        fsc_data *data;                                                                                                \
        change;                                                                                                        \
        FAILS(fsc_data_from_volume(&volume, NULL, &data, error), status, words);                                       \
    } while (0)

void test_bad_volumes(void) {
    const fsc_volume good = scan_view();
    const double unfinite[30] = {0, NAN};
    VOLUME_REFUSED(volume.value_count -= 1, BAD_INPUT, "does not hold");
    VOLUME_REFUSED(volume.grid.sizes[2] += 1, BAD_INPUT, "does not hold");
    VOLUME_REFUSED(volume.components = 0, BAD_INPUT, "does not hold");
    VOLUME_REFUSED(volume.components = SIZE_MAX, BAD_INPUT, "does not hold");
    VOLUME_REFUSED((volume.components = 1u << 30, volume.strides[3] = 0), BAD_INPUT, "does not hold");
    VOLUME_REFUSED(volume.strides[0] = PTRDIFF_MIN, BAD_INPUT, "does not hold");
    VOLUME_REFUSED(volume.grid.sizes[0] = 0, BAD_INPUT, "empty");
    VOLUME_REFUSED(volume.grid.sizes[0] = SIZE_MAX, BAD_INPUT, "too large");
    VOLUME_REFUSED(volume.grid.voxel_to_world[3] = NAN, BAD_INPUT, "not finite");
    VOLUME_REFUSED(volume.grid.voxel_to_world[10] = 0, BAD_INPUT, "singular");
    VOLUME_REFUSED(volume.grid.voxel_to_world[12] = 10, BAD_INPUT, "row by row");
    VOLUME_REFUSED(volume.values = NULL, BAD_USAGE, "values is null");
    VOLUME_REFUSED(volume.values = (const char *)good.values + 1, BAD_USAGE, "aligned");
    VOLUME_REFUSED(volume.value_type = -1, BAD_USAGE, "fsc_type");
    VOLUME_REFUSED(volume.content = 99, BAD_USAGE, "fsc_content");
    VOLUME_REFUSED(volume.content = FSC_CONTENT_TENSOR, BAD_INPUT, "a tensor has 6");
    VOLUME_REFUSED(volume.b_values = NULL, BAD_USAGE, "b_values is null");
    VOLUME_REFUSED(volume.b_values = unfinite, BAD_INPUT, "not finite");
    VOLUME_REFUSED(volume.directions = unfinite, BAD_INPUT, "not finite");

    /* NaN is allowed in a volume, but a scan of nothing else has no answer. */
    float *values = malloc(good.value_count * sizeof *values);
    for (size_t i = 0; i < good.value_count; ++i) values[i] = NAN;
    fsc_volume blank = good;
    blank.values = values, blank.value_type = FSC_TYPE_FLOAT32;
    fsc_data *data;
    OK(fsc_data_from_volume(&blank, NULL, &data, error));
    free(values);
    CHECK(fsc_fit(data, NULL, NULL, error) == FSC_STATUS_BAD_INPUT);
    fsc_data_free(data);
}

void test_bad_options(void) {
    const fsc_tracts tracts = two_lines();
    fsc_options *options = scan_options("track"), *none;
    fsc_data *data;
    fsc_result *result;
    OK(fsc_data_from_tracts(&tracts, NULL, &data, error));
    FAILS(fsc_options_new("trak", &none, error), BAD_USAGE, "\"track\"");
    FAILS(fsc_options_set(options, "sead_count", "1", error), BAD_USAGE, "\"seed_count\"");
    FAILS(fsc_options_keep(options, "outptu", error), BAD_USAGE, "\"output\"");
    FAILS(fsc_options_set(options, "step", "-1", error), BAD_USAGE, "step cannot be");
    FAILS(fsc_options_set_number(options, "step", NAN, error), BAD_USAGE, "step cannot be");
    FAILS(fsc_options_set_number(options, "seed_count", 1.5, error), BAD_USAGE, "whole number");
    FAILS(fsc_options_set_data(options, "step", NULL, data, error), BAD_USAGE, "not an input");
    FAILS(fsc_options_set_json(options, "{\"step\":", error), BAD_USAGE, "JSON");
    FAILS(fsc_fit(data, options, &result, error), BAD_USAGE, "for track, not fit");
    FAILS(fsc_track(data, options, &result, error), BAD_INPUT, "must be a volume");

    /* A refused object sets none of its members. */
    fsc_tracts view = {.struct_size = sizeof view};
    FAILS(fsc_options_set_json(options, "{\"seed_count\": 1, \"stpe\": 1}", error), BAD_USAGE, "stpe");
    OK(fsc_call(options, &result, error));
    OK(fsc_data_get_tracts(fsc_result_output(result, "output"), &view, error));
    CHECK(view.line_count > 1);
    fsc_result_free(result);
    fsc_data_free(data);
    fsc_options_free(options);
}
