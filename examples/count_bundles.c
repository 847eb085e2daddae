/* From a scan to the size of each bundle: count_bundles DWI TEMPLATE */
#include <fascicle.h>
#include <stdio.h>

int main(int argc, char **argv) {
    fsc_data *dwi = NULL, *atlas = NULL;
    fsc_options *options = NULL;
    fsc_result *result = NULL;
    fsc_tracts tracts = {.struct_size = sizeof tracts};
    if (argc != 3) return 2;

    fsc_error *error = fsc_error_new();
    int failed = fsc_read(argv[1], NULL, &dwi, error) || fsc_read(argv[2], NULL, &atlas, error) ||
                 fsc_options_new("run", &options, error) || fsc_options_set(options, "only", "surgical", error) ||
                 fsc_options_keep(options, "tracts", error) || fsc_run(dwi, atlas, options, &result, error) ||
                 fsc_data_get_tracts(fsc_result_output(result, "tracts"), &tracts, error);
    if (failed) fprintf(stderr, "%s\n", fsc_error_message(error));
    for (size_t i = 0; i < tracts.group_count; ++i) {
        printf("%s %zu\n", tracts.groups[i].name, tracts.groups[i].member_count);
    }

    fsc_result_free(result);
    fsc_options_free(options);
    fsc_data_free(atlas);
    fsc_data_free(dwi);
    fsc_error_free(error);
    return failed;
}
