/* Callbacks, cancelling, faults and threads. */
#include "harness.h"

#include <pthread.h>
#include <stdio.h>

typedef struct {
    pthread_t caller;
    int reports, warnings;
    double latest;
    /* The progress callback fails at this report, from 1, or at this fraction. */
    int last_report;
    double last_fraction;
} Listener;

static int32_t hear_progress(void *user, double fraction, const char *stage) {
    Listener *listener = user;
    CHECK(pthread_equal(pthread_self(), listener->caller) && fraction >= listener->latest && fraction <= 1 && *stage);
    listener->latest = fraction;
    return ++listener->reports == listener->last_report || fraction >= listener->last_fraction ? -5 : 0;
}

static int32_t fail_on_warning(void *user, const char *message) {
    CHECK(*message);
    return ++((Listener *)user)->warnings;
}

void test_cancelling(void) {
    Listener listener = {.caller = pthread_self(), .last_report = 1, .last_fraction = 2};
    fsc_callbacks callbacks = {sizeof callbacks, hear_progress, NULL, &listener};
    fsc_options *options = scan_options("track");
    fsc_result *result;
    OK(fsc_options_set_callbacks(options, &callbacks, error));
    OK(fsc_options_set(options, "output", "cancelled.trx", error));
    FAILS(fsc_call(options, &result, error), CANCELLED, "cancelled");
    CHECK(result == NULL && listener.reports == 1);

    /* At the very end, when the file is already staged. */
    listener = (Listener){.caller = pthread_self(), .last_fraction = 1};
    FAILS(fsc_call(options, &result, error), CANCELLED, "cancelled");

    /* In the middle of work that would take far longer. */
    listener = (Listener){.caller = pthread_self(), .last_report = 3, .last_fraction = 2};
    OK(fsc_options_set_json(options, "{\"seed_count\": 300000, \"step\": 0.05}", error));
    FAILS(fsc_call(options, &result, error), CANCELLED, "cancelled");
    CHECK(listener.reports == 3 && listener.latest < 1 && !fopen("cancelled.trx", "rb"));
    fsc_options_free(options);

    /* A tck file holds no groups, which is worth a warning. */
    const fsc_group group = {"lost", NULL, 0, NULL, 0};
    fsc_tracts tracts = two_lines();
    tracts.groups = &group, tracts.group_count = 1;
    fsc_data *data;
    callbacks.progress = NULL, callbacks.warning = fail_on_warning;
    OK(fsc_data_from_tracts(&tracts, NULL, &data, error));
    OK(fsc_options_new("convert", &options, error));
    OK(fsc_options_set_callbacks(options, &callbacks, error));
    FAILS(fsc_write(data, "warned.tck", options, error), CANCELLED, "cancelled");
    CHECK(listener.warnings == 1 && !fopen("warned.tck", "rb"));
    OK(fsc_options_set_callbacks(options, NULL, error));
    OK(fsc_write(data, "warned.tck", options, error));
    CHECK(listener.warnings == 1 && remove("warned.tck") == 0);
    fsc_options_free(options);
    fsc_data_free(data);
}

/* Whoever runs the harness checks that this prints nothing. */
void test_panic(void) {
    fsc_options *fault, *fit = scan_options("fit");
    fsc_result *result;
    OK(fsc_options_new("fault", &fault, error));
    FAILS(fsc_call(fault, &result, error), INTERNAL, "a fault was asked for");
    FAILS(fsc_call(fault, &result, error), INTERNAL, "please report it");
    CHECK(result == NULL);
    OK(fsc_call(fit, NULL, error));
    fsc_options_free(fit);
    fsc_options_free(fault);
}

typedef struct {
    pthread_t thread;
    const fsc_options *options;
    const fsc_result *expected;
    int agrees;
} Caller;

static void *call_and_compare(void *user) {
    Caller *caller = user;
    fsc_result *result;
    fsc_tracts ours = {.struct_size = sizeof ours}, theirs = ours;
    caller->agrees = !fsc_call(caller->options, &result, NULL) &&
                     !fsc_data_get_tracts(fsc_result_output(result, "output"), &ours, NULL) &&
                     !fsc_data_get_tracts(fsc_result_output(caller->expected, "output"), &theirs, NULL) &&
                     ours.point_count > 0 && ours.point_count == theirs.point_count &&
                     memcmp(ours.points, theirs.points, 3 * sizeof(float) * ours.point_count) == 0;
    fsc_result_free(result);
    return NULL;
}

/* They share the options, the scan, and a result whose view none has yet asked for. */
void test_threads(void) {
    Caller callers[8];
    fsc_options *options = scan_options("track");
    fsc_result *expected;
    OK(fsc_options_set_number(options, "threads", 1, error));
    OK(fsc_call(options, &expected, error));
    OK(fsc_options_set_number(options, "threads", 3, error));
    for (Caller *caller = callers; caller < callers + COUNT(callers); ++caller) {
        *caller = (Caller){.options = options, .expected = expected};
        CHECK(pthread_create(&caller->thread, NULL, call_and_compare, caller) == 0);
    }
    for (size_t i = 0; i < COUNT(callers); ++i) CHECK(pthread_join(callers[i].thread, NULL) == 0 && callers[i].agrees);
    fsc_result_free(expected);
    fsc_options_free(options);
}
