// What fascicle.hpp adds to the C functions: lifetimes and exceptions.
#include <fascicle.hpp>

#include <cstdlib>
#include <iostream>

#define CHECK(condition)                                                                                               \
    if (!(condition)) std::cout << "line " << __LINE__ << ": " #condition "\n", std::exit(1)

template <class Exception, class Body> static Exception thrown_by(Body body) {
    try {
        body();
    } catch (const Exception &exception) {
        return exception;
    }
    std::cout << "nothing was thrown\n";
    std::exit(1);
}

static void lent_numbers_live_as_long_as_they_are_used() {
    static const int64_t offsets[] = {0, 2};
    auto points = std::make_shared<std::vector<float>>(std::vector<float>{0, 0, 0, 3, 4, 0});
    const std::weak_ptr<std::vector<float>> watched = points;
    auto tracts = fascicle::blank<fsc_tracts>();
    tracts.points = points->data(), tracts.point_count = 2, tracts.offsets = offsets, tracts.line_count = 1;
    {
        const auto output =
            fascicle::Options("convert").set("input", fascicle::Data::from(tracts, std::move(points))).call()["output"];
        CHECK(!watched.expired() && output.tracts().points == tracts.points);
    }
    CHECK(watched.expired());
}

static_assert(!std::is_convertible<decltype(std::declval<fascicle::Result>()[""].tracts()), fsc_tracts>::value,
              "the plain struct of a temporary result would dangle");
static_assert(std::is_convertible<decltype(std::declval<fascicle::Result &>()[""].tracts()), fsc_tracts>::value,
              "a named result keeps its outputs");

static fascicle::Result call_on_a_rod(const char *command) {
    const float points[] = {0, 0, 0, 3, 4, 0};
    const int64_t offsets[] = {0, 2};
    auto tracts = fascicle::blank<fsc_tracts>();
    tracts.points = points, tracts.point_count = 2, tracts.offsets = offsets, tracts.line_count = 1;
    return fascicle::Options(command).set("input", fascicle::Data::from(tracts)).call();
}

static void views_keep_their_data_alive() {
    const auto tracts = call_on_a_rod("convert")["output"].tracts();
    const auto table = call_on_a_rod("measure")["output"].table();
    fascicle::Result result = call_on_a_rod("measure");
    const fsc_table plain = result["output"].table();
    CHECK(tracts.points[4] == 4 && fascicle::Data::from(tracts.get()).tracts().line_count == 1);
    CHECK(std::string(table.columns[0].name) == "bundle" && std::string(plain.columns[0].name) == "bundle");
    const auto outliving = result["output"].table();
    result = call_on_a_rod("convert");
    CHECK(outliving.columns[2].numbers[0] == 5);
}

static void failures_are_exceptions() {
    using fascicle::Error;
    using fascicle::Options;
    const Error unknown = thrown_by<Error>([] { Options("track").set("stpe", 0.5); });
    CHECK(unknown.status() == FSC_STATUS_BAD_USAGE &&
          std::string(unknown.what()).find("\"step\"") != std::string::npos);
    CHECK(thrown_by<Error>([] { Options("fault").call(); }).status() == FSC_STATUS_INTERNAL);
    CHECK(thrown_by<Error>([] { fascicle::Data::read("absent.trx"); }).status() == FSC_STATUS_IO);

    Options options("convert");
    options.set("input", fascicle::Data::from("text"));
    options.on_progress([](double, const std::string &) -> bool { throw 7; });
    CHECK(thrown_by<int>([&] { options.call(); }) == 7);
    options.on_progress([](double, const std::string &) { return false; });
    CHECK(thrown_by<Error>([&] { options.call(); }).status() == FSC_STATUS_CANCELLED);
    Options moved = std::move(options.on_progress(nullptr));
    CHECK(moved.call()["output"].text() == "text");
    CHECK(thrown_by<Error>([&] { moved.call()["absent"]; }).status() == FSC_STATUS_BAD_USAGE);
}

int main() {
    lent_numbers_live_as_long_as_they_are_used();
    views_keep_their_data_alive();
    failures_are_exceptions();
}
