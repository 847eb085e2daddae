// [value, failure] = gateway(operation, ...), which only +fascicle/+internal/library.m calls.
// A failure is returned, not raised, so that every handle is freed by an ordinary return.

#include <new>

#include "convert.h"

namespace gateway {
namespace {

struct Failure {
    std::string identifier, message;
};

const char *identifier(fsc_status status) {
    switch (status) {
    case FSC_STATUS_BAD_INPUT: return "fascicle:badInput";
    case FSC_STATUS_BAD_USAGE: return "fascicle:badUsage";
    case FSC_STATUS_IO: return "fascicle:io";
    case FSC_STATUS_CANCELLED: return "fascicle:cancelled";
    case FSC_STATUS_OUT_OF_MEMORY: return "fascicle:outOfMemory";
    default: return "fascicle:internal";
    }
}

// Calls failure = listener(text, fraction). This is also when the interpreter notices Ctrl-C. Whatever it throws for
// that, fascicle::Options holds back until the library has cancelled and returned.
void tell(const Argument &listener, const std::string &text, mxArray *fraction) {
    mxArray *inputs[] = {const_cast<mxArray *>(listener.array()), mxCreateString(text.c_str()), fraction};
    mxArray *answer = nullptr;
    if (mexCallMATLABWithTrap(1, &answer, 3, inputs, "feval")) {
        throw Failure{identifier(FSC_STATUS_CANCELLED), "cancelled. Nothing was written."};
    }
    const Argument failure(answer, "failure");
    if (failure.count() > 0) throw Failure{failure.field("identifier").text(), failure.field("message").text()};
    for (mxArray *array : {inputs[1], fraction, answer}) mxDestroyArray(array);
}

// `about` has the name, and for an input its purpose, its label and which of its fields is `bulk`.
void set(fascicle::Options &options, const Argument &about, size_t index, const mxArray *given, const mxArray *bulk) {
    const std::string name = about.field("name", index).text(), purpose = about.field("purpose", index).text();
    const std::string label = about.field("label", index).text();
    Argument value(given, label.empty() ? name : name + "." + label);
    value.replace_field(about.field("bulk", index).text(), bulk);
    if (value.is_text() && purpose == "file" && value.text().find('\n') != std::string::npos) {
        // No file's name has several lines: this is the text itself, such as a tree or queries.
        options.set(name, fascicle::Data::from(value.text()));
    } else if (value.is_text()) {
        options.set(name, label.empty() ? value.text() : label + "=" + value.text());
    } else if (!purpose.empty()) {
        options.set(name, to_library(value, purpose), label.empty() ? nullptr : label.c_str());
    } else {
        options.set(name, value.vector(1)[0]);
    }
}

// command, the outputs to keep, listener, a struct array about the values, and then each value and its bulk.
mxArray *call(const std::vector<Argument> &arguments) {
    fascicle::Options options(arguments.at(1).text());
    const Argument &kept = arguments.at(2), &listener = arguments.at(3), &about = arguments.at(4);
    for (size_t i = 0, next = 5; i < about.count(); ++i, next += 2) {
        set(options, about, i, arguments.at(next).array(), arguments.at(next + 1).array());
    }
    for (size_t i = 0; i < kept.count(); ++i) options.keep(kept.cell(i).text());
    options.on_warning(
        [&](const std::string &message) { tell(listener, message, mxCreateDoubleMatrix(0, 0, mxREAL)); });
    options.on_progress([&](double fraction, const std::string &stage) {
        tell(listener, stage, mxCreateDoubleScalar(fraction));
        return true;
    });
    const fascicle::Result result = options.call();
    std::vector<std::pair<std::string, mxArray *>> outputs;
    for (size_t i = 0; i < kept.count(); ++i) {
        const std::string name = kept.cell(i).text();
        if (result.has(name)) outputs.emplace_back(name, to_matlab(result[name]));
    }
    return record({{"outputs", record(outputs)},
                   {"summary", mxCreateString(result.summary().c_str())},
                   {"text", mxCreateString(result.text().c_str())}});
}

mxArray *move_points(const mxArray *transform, const mxArray *given, bool inverse) {
    const fascicle::Data data = to_library(Argument(transform, "transform"), "transform");
    std::vector<double> points = Argument(given, "points").points();
    fascicle::check(fsc_move_points, data.get(), inverse, points.data(), points.size() / 3);
    return points_to_matlab(points.data(), points.size() / 3);
}

mxArray *bundle_style(const std::string &name) {
    mxArray *colour = mxCreateNumericMatrix(1, 3, mxUINT8_CLASS, mxREAL);
    fascicle::check(fsc_bundle_colour, name.c_str(), static_cast<uint8_t *>(mxGetData(colour)));
    return record({{"title", to_matlab(fascicle::Data::make(fsc_bundle_title, name.c_str()))}, {"colour", colour}});
}

mxArray *operate(const std::vector<Argument> &arguments) {
    const std::string operation = arguments.at(0).text();
    if (operation == "call") return call(arguments);
    if (operation == "describe") return mxCreateString(fsc_describe());
    if (operation == "bundle_style") return bundle_style(Argument(arguments.at(1).array(), "name").text());
    if (operation != "move_points") arguments[0].refuse("is no operation");
    return move_points(arguments.at(1).array(), arguments.at(2).array(), arguments.at(3).vector(1)[0] != 0);
}

} // namespace
} // namespace gateway

void mexFunction(int result_count, mxArray *results[], int input_count, const mxArray *inputs[]) {
    using namespace gateway;
    const Failure misuse = {identifier(FSC_STATUS_BAD_USAGE), "Call the functions of the package, not its gateway."};
    if (result_count != 2) mexErrMsgIdAndTxt(misuse.identifier.c_str(), "%s", misuse.message.c_str());
    Failure failure;
    try {
        std::vector<Argument> arguments;
        for (int i = 0; i < input_count; ++i) arguments.emplace_back(inputs[i], "an argument");
        results[0] = operate(arguments);
        results[1] = mxCreateDoubleMatrix(0, 0, mxREAL);
        return;
    } catch (const Failure &raised) {
        failure = raised;
    } catch (const fascicle::Error &error) {
        failure = {identifier(error.status()), error.what()};
    } catch (const std::bad_alloc &) {
        failure = {"fascicle:outOfMemory", "There is not enough memory. Give files in place of values."};
    } catch (const std::out_of_range &) {
        failure = misuse;
    }
    results[0] = mxCreateDoubleMatrix(0, 0, mxREAL);
    results[1] = record({{"identifier", mxCreateString(failure.identifier.c_str())},
                         {"message", mxCreateString(failure.message.c_str())}});
}
