#include "arguments.h"

#include <algorithm>
#include <sstream>

#include <fascicle.hpp>

namespace {

[[noreturn]] void refuse(const std::string &cause) {
    throw fascicle::Error(FSC_STATUS_BAD_USAGE, cause + ". Run the module with --xml to see its parameters.");
}

} // namespace

Arguments Arguments::parse(const Panel &panel, const std::vector<std::string> &words) {
    Arguments arguments;
    const bool from_slicer = std::count(words.begin(), words.end(), "--returnparameterfile") > 0;
    for (auto word = words.begin(); word != words.end(); ++word) {
        const auto next = [&]() -> const std::string & {
            if (word + 1 == words.end()) refuse(*word + " has no value");
            return *++word;
        };
        if (*word == "--returnparameterfile") {
            arguments.return_file = next();
            continue;
        }
        const bool flagged = word->rfind("--", 0) == 0;
        const auto widget = std::find_if(panel.widgets.begin(), panel.widgets.end(), [&](const Widget &known) {
            return flagged ? known.role != Role::Returned && "--" + known.name == *word
                           : known.name == "input" && arguments[known.name].empty();
        });
        if (widget == panel.widgets.end()) refuse("\"" + *word + "\" is not understood");
        const std::string value = widget->role == Role::Switch ? "true" : flagged ? next() : *word;
        // Slicer's folder button cannot be empty: untouched, it sends ".", its own working folder.
        const bool untouched = from_slicer && widget->element.tag == "directory" && value == ".";
        if (!value.empty() && !untouched) arguments.given.push_back({&*widget, value});
    }
    // Slicer goes section by section, which would put an input's second widget after its files.
    std::stable_sort(arguments.given.begin(), arguments.given.end(),
                     [](const Argument &one, const Argument &other) { return one.widget < other.widget; });
    return arguments;
}

std::string Arguments::operator[](const std::string &name) const {
    const auto found =
        std::find_if(given.begin(), given.end(), [&](const Argument &one) { return one.widget->name == name; });
    return found == given.end() ? "" : found->value;
}

std::string Arguments::readable(std::string message) const {
    for (const auto &[widget, value] : given) {
        const bool temporary = widget->role == Role::InputNode || widget->role == Role::OutputNode;
        if (temporary) message = replaced(message, value, widget->label);
    }
    return message;
}

std::vector<std::string> split(const std::string &text, char separator) {
    std::vector<std::string> pieces;
    std::istringstream stream(text);
    for (std::string piece; std::getline(stream, piece, separator);) {
        piece.erase(0, piece.find_first_not_of(" \t\r"));
        piece.erase(piece.find_last_not_of(" \t\r") + 1);
        if (!piece.empty()) pieces.push_back(piece);
    }
    return pieces;
}

std::string replaced(std::string text, const std::string &from, const std::string &to) {
    for (size_t at = 0; (at = text.find(from, at)) != std::string::npos; at += to.size())
        text.replace(at, from.size(), to);
    return text;
}
