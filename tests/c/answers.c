/* The main path, against known answers. */
#include "harness.h"

#include <stdio.h>

void test_versions(void) {
    char key[64];
    snprintf(key, sizeof key, "\"version\":\"%s\"", fsc_version());
    CHECK(fsc_abi_version() == FSC_ABI_VERSION);
    CHECK(strstr(fsc_describe(), key) && strstr(fsc_describe(), "\"name\":\"track\""));
}

static fsc_tracts tracts_of(const fsc_result *result, const char *output) {
    fsc_tracts tracts = {.struct_size = sizeof tracts};
    OK(fsc_data_get_tracts(fsc_result_output(result, output), &tracts, error));
    return tracts;
}

void test_known_tensor(void) {
    const fsc_volume scan = scan_view();
    fsc_options *fitting = scan_options("fit"), *tracking = scan_options("track");
    fsc_data *dwi;
    fsc_result *fitted, *tracked;
    OK(fsc_data_from_volume(&scan, NULL, &dwi, error));
    OK(fsc_fit(dwi, fitting, &fitted, error));

    fsc_volume fa = {.struct_size = sizeof fa};
    OK(fsc_data_get_volume(fsc_result_output(fitted, "fa"), &fa, error));
    CHECK(memcmp(&fa.grid, &scan.grid, sizeof fa.grid) == 0);
    for (size_t i = 0; i < fa.value_count; ++i) CHECK(fabs(((const float *)fa.values)[i] - SCAN_FA) < 1e-3);

    OK(fsc_track(fsc_result_output(fitted, "tensor"), tracking, &tracked, error));
    const fsc_tracts tracts = tracts_of(tracked, "output");
    CHECK(tracts.line_count > 100);
    for (size_t line = 0; line < tracts.line_count; ++line) {
        const float *first = tracts.points + 3 * tracts.offsets[line],
                    *last = tracts.points + 3 * (tracts.offsets[line + 1] - 1);
        double along = 0, squared = 0;
        for (int axis = 0; axis < 3; ++axis) {
            along += (last[axis] - first[axis]) * SCAN_DIRECTION[axis];
            squared += pow(last[axis] - first[axis], 2);
        }
        CHECK(fabs(along) / sqrt(squared) > 0.9999);
    }
    fsc_result_free(tracked);
    fsc_result_free(fitted);
    fsc_data_free(dwi);
    fsc_options_free(tracking);
    fsc_options_free(fitting);
}

static const fsc_group *group_named(const fsc_tracts *tracts, const char *name) {
    size_t index = 0;
    while (index < tracts->group_count && strcmp(tracts->groups[index].name, name) != 0) ++index;
    CHECK(index < tracts->group_count);
    return &tracts->groups[index];
}

static void centre_of(const fsc_tracts *tracts, const char *name, double centre[3]) {
    const fsc_group *group = group_named(tracts, name);
    double sum[3] = {0, 0, 0}, count = 0;
    for (size_t i = 0; i < group->member_count; ++i) {
        for (int64_t point = tracts->offsets[group->members[i]]; point < tracts->offsets[group->members[i] + 1];
             ++point, ++count) {
            for (int axis = 0; axis < 3; ++axis) sum[axis] += tracts->points[3 * point + axis];
        }
    }
    for (int axis = 0; axis < 3; ++axis) centre[axis] = sum[axis] / count;
}

static double distance(const double a[3], const double b[3]) {
    return sqrt(pow(a[0] - b[0], 2) + pow(a[1] - b[1], 2) + pow(a[2] - b[2], 2));
}

static const fsc_column *column_named(const fsc_table *table, const char *name) {
    size_t index = 0;
    while (index < table->column_count && strcmp(table->columns[index].name, name) != 0) ++index;
    CHECK(index < table->column_count);
    return &table->columns[index];
}

static void check_measures(const fsc_result *run) {
    const fsc_tracts tracts = tracts_of(run, "tracts");
    fsc_options *options;
    fsc_result *measured;
    fsc_table table = {.struct_size = sizeof table};
    OK(fsc_options_new("measure", &options, error));
    OK(fsc_options_set_data(options, "map", "FA", fsc_result_output(run, "fa"), error));
    OK(fsc_measure(fsc_result_output(run, "tracts"), options, &measured, error));
    OK(fsc_data_get_table(fsc_result_output(measured, "output"), &table, error));
    CHECK(table.row_count == tracts.group_count);
    for (size_t row = 0; row < table.row_count; ++row) {
        const fsc_group *group = group_named(&tracts, column_named(&table, "bundle")->texts[row]);
        const double fa = column_named(&table, "FA_mean")->numbers[row];
        CHECK(column_named(&table, "count")->numbers[row] == (double)group->member_count);
        CHECK(group->member_count ? fa > 0.3 && fa < 0.9 : isnan(fa));
    }
    fsc_result_free(measured);
    fsc_options_free(options);
}

/* The phantom knows where its bundles are. Its template is in another pose, and is told nothing. */
void test_whole_path(void) {
    const char *bundles[] = {"CorticospinalTract_L", "CorticospinalTract_R", "ArcuateFasciculus_L",
                             "ArcuateFasciculus_R"};
    const double near_mm = 5;
    fsc_options *options;
    fsc_result *phantom, *run, *bundled;
    OK(fsc_options_new("phantom", &options, error));
    OK(fsc_options_set_json(options, "{\"voxel_size\": 3.5, \"directions\": 12}", error));
    OK(fsc_call(options, &phantom, error));
    fsc_options_free(options);

    const fsc_data *atlas = fsc_result_output(phantom, "template");
    OK(fsc_options_new("run", &options, error));
    OK(fsc_options_set_number(options, "seed_count", 2000, error));
    OK(fsc_options_set(options, "tracking", "whole-brain", error));
    OK(fsc_options_keep(options, "tracts", error) || fsc_options_keep(options, "transform", error) ||
       fsc_options_keep(options, "fa", error));
    OK(fsc_run(fsc_result_output(phantom, "dwi"), atlas, options, &run, error));
    CHECK(fsc_result_output(run, "report") == NULL && strstr(fsc_result_summary(run), "\"warnings\""));
    OK(fsc_bundle(fsc_result_output(phantom, "truth"), atlas, NULL, &bundled, error));

    const fsc_tracts truth = tracts_of(phantom, "truth"), template = tracts_of(phantom, "template");
    const fsc_tracts found = tracts_of(run, "tracts"), relabelled = tracts_of(bundled, "output");
    CHECK(relabelled.points == truth.points);
    for (size_t i = 0; i < COUNT(bundles); ++i) {
        double wanted[3], centre[3];
        centre_of(&truth, bundles[i], wanted);
        centre_of(&found, bundles[i], centre);
        CHECK(group_named(&found, bundles[i])->member_count >= 20 && distance(centre, wanted) < near_mm);
        centre_of(&relabelled, bundles[i], centre);
        CHECK(distance(centre, wanted) < near_mm);
        centre_of(&template, bundles[i], centre);
        CHECK(distance(centre, wanted) > near_mm);
        OK(fsc_move_points(fsc_result_output(run, "transform"), 0, centre, 1, error));
        CHECK(distance(centre, wanted) < near_mm);
    }
    check_measures(run);
    fsc_result_free(bundled);
    fsc_result_free(run);
    fsc_result_free(phantom);
    fsc_options_free(options);
}

enum { BUNDLES = 3, LINES_A_BUNDLE = 12, LINES = BUNDLES * LINES_A_BUNDLE, POINTS = 30 };

/* Three arcs, each in a plane of its own, all moved by `shift` mm to the right. */
static fsc_data *three_arcs(float points[LINES][POINTS][3], float shift) {
    static int64_t offsets[LINES + 1];
    const fsc_loan loan = {NULL, NULL};
    for (int line = 0; line < LINES; ++line) {
        const int bundle = line / LINES_A_BUNDLE;
        for (int point = 0; point < POINTS; ++point) {
            float *at = points[line][point];
            at[bundle] = (float)((30 + 8 * bundle + line % 3) * cos(0.08 * point));
            at[(bundle + 1) % 3] = (float)((45 + line % 3) * sin(0.08 * point));
            at[(bundle + 2) % 3] = (float)(line % 4 - 25);
            at[0] += shift;
        }
        offsets[line + 1] = (line + 1) * POINTS;
    }
    const fsc_tracts tracts = {.struct_size = sizeof tracts,
                               .points = points[0][0],
                               .point_count = LINES * POINTS,
                               .offsets = offsets,
                               .line_count = LINES};
    fsc_data *data;
    OK(fsc_data_from_tracts(&tracts, &loan, &data, error));
    return data;
}

static void check_arcs_are_groups(const fsc_result *result, size_t least_members) {
    const fsc_tracts tracts = tracts_of(result, "output");
    CHECK(tracts.group_count == BUNDLES);
    for (size_t bundle = 0; bundle < BUNDLES; ++bundle) {
        const fsc_group group = tracts.groups[bundle];
        CHECK(group.member_count >= least_members);
        for (size_t i = 0; i < group.member_count; ++i) CHECK(group.members[i] / LINES_A_BUNDLE == bundle);
    }
}

void test_own_streamlines(void) {
    static float here[LINES][POINTS][3], there[LINES][POINTS][3];
    fsc_data *fixed = three_arcs(here, 0), *moving = three_arcs(there, 9);
    fsc_options *clustering, *registering;
    fsc_result *clustered, *registered, *bundled;
    OK(fsc_options_new("cluster", &clustering, error));
    OK(fsc_options_set_number(clustering, "clusters", BUNDLES, error));
    OK(fsc_cluster(fixed, clustering, &clustered, error));
    check_arcs_are_groups(clustered, LINES_A_BUNDLE);

    double point[3] = {9, 0, 0};
    OK(fsc_options_new("register", &registering, error));
    OK(fsc_options_set(registering, "model", "rigid", error));
    FAILS(fsc_register(moving, NULL, registering, &registered, error), BAD_USAGE, "fixed is null");
    FAILS(fsc_register(moving, fixed, clustering, &registered, error), BAD_USAGE, "are for cluster");
    OK(fsc_register(moving, fixed, registering, &registered, error));
    OK(fsc_move_points(fsc_result_output(registered, "output"), 0, point, 1, error));
    CHECK(distance(point, (double[3]){0, 0, 0}) < 0.5);

    OK(fsc_bundle(moving, fsc_result_output(clustered, "output"), NULL, &bundled, error));
    check_arcs_are_groups(bundled, 3 * LINES_A_BUNDLE / 4);
    fsc_result_free(bundled);
    fsc_result_free(registered);
    fsc_result_free(clustered);
    fsc_options_free(registering);
    fsc_options_free(clustering);
    fsc_data_free(moving);
    fsc_data_free(fixed);
}
