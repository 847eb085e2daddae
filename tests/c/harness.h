/* What the parts of the C harness share. It reaches the library through fascicle.h alone. */
#ifndef HARNESS_H
#define HARNESS_H

#include <fascicle.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The main thread's error object. */
extern fsc_error *error;

void check(int holds, const char *what, const char *file, int line);

#define CHECK(condition) check((condition) != 0, #condition, __FILE__, __LINE__)
#define OK(call) CHECK((call) == FSC_STATUS_OK)
/* The call ends in this status, and its message holds these words. */
#define FAILS(call, status, words) CHECK((call) == FSC_STATUS_##status && strstr(fsc_error_message(error), words))
#define COUNT(array) (sizeof(array) / sizeof *(array))

/* A scan in which every voxel has one known tensor, along SCAN_DIRECTION. Its grid is oblique and left-handed, and
 * its values are 16-bit with the gradient running fastest and the slices backwards. */
extern const double SCAN_DIRECTION[3], SCAN_FA;
fsc_volume scan_view(void);
/* Options of "fit" or "track" with that scan, a mask of all of it and few seeds. */
fsc_options *scan_options(const char *command);

/* Two streamlines of three and two points. */
fsc_tracts two_lines(void);

void test_versions(void);
void test_known_tensor(void);
void test_whole_path(void);
void test_own_streamlines(void);
void test_tracts(void);
void test_loans(void);
void test_volumes(void);
void test_transforms(void);
void test_small_kinds(void);
void test_files(void);
void test_null_pointers(void);
void test_bad_tracts(void);
void test_bad_volumes(void);
void test_bad_options(void);
void test_cancelling(void);
void test_panic(void);
void test_threads(void);

#endif
