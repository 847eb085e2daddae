#include "inputs.h"

#include <algorithm>
#include <filesystem>
#include <iterator>
#include <map>
#include <sstream>

namespace fs = std::filesystem;

namespace {

[[noreturn]] void refuse(fsc_status status, const Widget &widget, const std::string &complaint) {
    throw fascicle::Error(status, widget.label + ": " + complaint);
}

// The centre and radii, followed by the axes if the box is turned.
fascicle::Data box_from(const Argument &argument) {
    std::istringstream stream(replaced(argument.value, ",", " "));
    const std::vector<double> numbers{std::istream_iterator<double>(stream), {}};
    if (!stream.eof() || (numbers.size() != 6 && numbers.size() != 15)) {
        refuse(FSC_STATUS_BAD_USAGE, *argument.widget,
               "this is no box. Give its centre and radii, and perhaps its axes.");
    }
    fsc_box box = {{}, {}, {1, 0, 0, 0, 1, 0, 0, 0, 1}};
    std::copy_n(numbers.begin(), 3, box.centre);
    std::copy_n(numbers.begin() + 3, 3, box.radius);
    std::copy(numbers.begin() + 6, numbers.end(), box.axes);
    auto markups = fascicle::blank<fsc_markups>();
    markups.boxes = &box;
    markups.box_count = 1;
    return fascicle::Data::from(markups);
}

// NAME=FILE where the input takes a name, and otherwise the file.
std::string node_from(const Panel &panel, const Arguments &arguments, const Argument &argument) {
    const Widget &widget = *argument.widget;
    // Slicer names a file for an empty node, but does not write it.
    if (!fs::exists(fs::u8path(argument.value))) refuse(FSC_STATUS_BAD_INPUT, widget, "it is empty. Choose another.");
    const std::string namer = widget.name + "_name";
    const auto names_it = [&](const Widget &other) { return other.role == Role::InputName && other.name == namer; };
    if (std::none_of(panel.widgets.begin(), panel.widgets.end(), names_it)) return argument.value;
    const std::string name = arguments[namer];
    if (name.find('=') != std::string::npos)
        refuse(FSC_STATUS_BAD_USAGE, widget, "its name holds \"=\". Choose another.");
    return (name.empty() ? widget.name : name) + "=" + argument.value;
}

// The library would take the last of two, and the user would not know.
void refuse_rivals(const Arguments &arguments) {
    std::map<std::string, std::string> labels;
    for (const auto &[widget, value] : arguments.given) {
        if (widget->exclusive && !labels.emplace(widget->target, widget->label).second) {
            refuse(FSC_STATUS_BAD_USAGE, *widget,
                   "\"" + labels[widget->target] + "\" is given too. Clear one of them.");
        }
    }
}

} // namespace

fascicle::Options options_for(const Panel &panel, const Arguments &arguments) {
    refuse_rivals(arguments);
    fascicle::Options options(panel.command);
    for (const Argument &argument : arguments.given) {
        const std::string &target = argument.widget->target;
        switch (argument.widget->role) {
        case Role::Setting:
        case Role::Switch:
        case Role::OutputFile: options.set(target, argument.value); break;
        case Role::InputNode: options.set(target, node_from(panel, arguments, argument)); break;
        case Role::Box: options.set(target, box_from(argument)); break;
        case Role::BundleSet:
            if (argument.value != all_bundles) options.set(target, argument.value);
            break;
        case Role::InputFiles:
            if (fs::exists(fs::u8path(argument.value))) {
                options.set(target, argument.value);
            } else {
                // A script can end each path with a line break, and so use commas within them.
                const char separator = argument.value.back() == '\n' ? '\n' : ',';
                for (const std::string &path : split(argument.value, separator)) options.set(target, path);
            }
            break;
        case Role::OutputNode:
        case Role::Models:
        case Role::Colours: options.keep(target); break;
        case Role::InputName:
        case Role::Returned: break;
        }
    }
    return options;
}
