/* Runs the tests that are named, or all of them. It writes its files into the working folder. */
#include "harness.h"

#include <stdio.h>

fsc_error *error;

void check(int holds, const char *what, const char *file, int line) {
    if (holds) return;
    printf("%s:%d: %s\nlatest message: %s\n", file, line, what, fsc_error_message(error));
    exit(1);
}

#define TEST(name) {#name, test_##name}
static const struct {
    const char *name;
    void (*run)(void);
} TESTS[] = {
    TEST(versions),   TEST(known_tensor),    TEST(whole_path),  TEST(tracts),     TEST(loans),
    TEST(volumes),    TEST(transforms),      TEST(small_kinds), TEST(files),      TEST(null_pointers),
    TEST(bad_tracts), TEST(bad_volumes),     TEST(bad_options), TEST(cancelling), TEST(panic),
    TEST(threads),    TEST(own_streamlines),
};

int main(int argc, char **argv) {
    int passed = 0;
    error = fsc_error_new();
    for (size_t test = 0; test < COUNT(TESTS); ++test) {
        int wanted = argc == 1;
        for (int i = 1; i < argc; ++i) wanted |= strcmp(argv[i], TESTS[test].name) == 0;
        if (!wanted) continue;
        TESTS[test].run();
        ++passed;
    }
    fsc_error_free(error);
    printf("%d passed, 0 failed\n", passed);
    return passed == 0;
}
