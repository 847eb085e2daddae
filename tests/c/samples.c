/* Data whose right answers are known by construction. */
#include "harness.h"

enum { COLUMNS = 16, ROWS = 14, SLICES = 12, VOXELS = COLUMNS * ROWS * SLICES, GRADIENTS = 10 };

const double SCAN_DIRECTION[3] = {2.0 / 7, -3.0 / 7, 6.0 / 7};
/* Of the eigenvalues 1.7, 0.3 and 0.3. */
const double SCAN_FA = 0.79902;

fsc_volume scan_view(void) {
    static const double directions[GRADIENTS][3] = {{0, 0, 0}, {1, 0, 0}, {0, 1, 0},  {0, 0, 1},  {1, 1, 0},
                                                    {1, 0, 1}, {0, 1, 1}, {1, -1, 0}, {1, 0, -1}, {0, 1, -1}};
    static double b_values[GRADIENTS];
    static int16_t values[VOXELS][GRADIENTS];
    for (int gradient = 0; gradient < GRADIENTS; ++gradient) {
        const double *g = directions[gradient];
        const double along = g[0] * SCAN_DIRECTION[0] + g[1] * SCAN_DIRECTION[1] + g[2] * SCAN_DIRECTION[2];
        const double squared_cosine = gradient ? along * along / (g[0] * g[0] + g[1] * g[1] + g[2] * g[2]) : 0;
        b_values[gradient] = gradient ? 1000 : 0;
        const double signal = 20000 * exp(-b_values[gradient] * (0.3e-3 + 1.4e-3 * squared_cosine));
        for (int voxel = 0; voxel < VOXELS; ++voxel) values[voxel][gradient] = (int16_t)lround(signal);
    }
    return (fsc_volume){
        .struct_size = sizeof(fsc_volume),
        .grid = {{COLUMNS, ROWS, SLICES}, {-2.4, 1.8, 0, 10, 1.8, 2.4, 0, -20, 0, 0, 3, 5, 0, 0, 0, 1}},
        .components = GRADIENTS,
        .value_type = FSC_TYPE_INT16,
        .content = FSC_CONTENT_DWI,
        .values = values,
        .value_count = VOXELS * GRADIENTS,
        .strides = {GRADIENTS, GRADIENTS * COLUMNS, -GRADIENTS * COLUMNS * ROWS, 1},
        .b_values = b_values,
        .directions = directions[0],
    };
}

fsc_options *scan_options(const char *command) {
    static uint8_t ones[VOXELS];
    memset(ones, 1, sizeof ones);
    const fsc_volume scan = scan_view();
    const fsc_volume mask = {.struct_size = sizeof mask,
                             .grid = scan.grid,
                             .components = 1,
                             .value_type = FSC_TYPE_UINT8,
                             .values = ones,
                             .value_count = VOXELS};
    const fsc_volume *volumes[] = {&scan, &mask};
    const char *names[] = {"input", "mask"};
    fsc_options *options;
    OK(fsc_options_new(command, &options, error));
    for (size_t i = 0; i < COUNT(names); ++i) {
        fsc_data *data;
        OK(fsc_data_from_volume(volumes[i], NULL, &data, error));
        OK(fsc_options_set_data(options, names[i], NULL, data, error));
        fsc_data_free(data);
    }
    if (strcmp(command, "track") == 0)
        OK(fsc_options_set_json(options, "{\"seed-count\": 200, \"min_length\": 10}", error));
    return options;
}

fsc_tracts two_lines(void) {
    static const float points[] = {0, 0, 0, 3, 4, 0, 3, 4, 12, -1, 0, 0, -1, 2, 0};
    static const int64_t offsets[] = {0, 3, 5};
    return (fsc_tracts){
        .struct_size = sizeof(fsc_tracts), .points = points, .point_count = 5, .offsets = offsets, .line_count = 2};
}
