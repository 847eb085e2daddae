#include "panel.h"

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <limits>
#include <map>

namespace {

// Slicer passes one node for each widget, so an input that may be repeated gets several.
constexpr int repeated_widgets = 3;

const Element model = {"geometry", R"(type="model" fileExtensions=".vtp")"};
const Element fiber_bundle = {"geometry", R"(type="fiberbundle" fileExtensions=".vtp")"};
const Element any_volume = {"image", R"(type="any" fileExtensions=".nrrd")"};
const Element file = {"file", ""};

// The node for each kind of data. A model selector offers fiber bundles too. Any other kind is a file, and so are
// peaks: Slicer cannot write a vector volume of more than three components.
Element element_for(const std::string &kind) {
    const auto image = [](const std::string &type) {
        return Element{"image", "type=\"" + type + R"(" fileExtensions=".nrrd")"};
    };
    static const std::map<std::string, Element> nodes = {
        {"dwi", image("diffusion-weighted")},
        {"diffusion", any_volume},
        {"tensor", image("tensor")},
        {"vectors", image("vector")},
        {"scalar", image("scalar")},
        {"labels", image("label")},
        {"region", image("label")},
        {"tracts", model},
        {"template", model},
        {"transform", {"transform", R"(fileExtensions=".tfm")"}},
        {"table", {"table", R"(fileExtensions=".csv")"}},
        {"points", {"pointfile", R"(fileExtensions=".mrk.json" coordinateSystem="ras")"}},
        {"boxes", {"region", R"(coordinateSystem="ras")"}},
    };
    const auto found = nodes.find(kind);
    return found == nodes.end() ? file : found->second;
}

Widget widget_for(const Json &declared, Element element, Section section, Role role) {
    Widget widget;
    widget.name = widget.target = declared["name"].text;
    widget.label = declared["title"].text;
    widget.help = declared["help"].text;
    widget.element = std::move(element);
    widget.section = section;
    widget.role = role;
    return widget;
}

// Another way to give or get the same thing.
Widget variant(Widget widget, const std::string &suffix, const std::string &label, Element element, Role role) {
    widget.name += "_" + suffix;
    widget.label += " (" + label + ")";
    widget.element = std::move(element);
    widget.role = role;
    return widget;
}

Widget moved(Widget widget, Section section) {
    widget.section = section;
    return widget;
}

// Slicer counts a slider's decimals in this text, so it must have no exponent.
std::string plain(double value) {
    char text[64];
    std::snprintf(text, sizeof text, "%.12f", value);
    std::string digits = text;
    digits.erase(digits.find_last_not_of('0') + 1);
    return digits.back() == '.' ? digits.substr(0, digits.size() - 1) : digits;
}

void add_range(Widget &widget, const Json &option) {
    // A slider counts its steps in an int.
    constexpr double most_steps = std::numeric_limits<int>::max() - 1;
    const double initial = std::stod(widget.initial);
    const double minimum = std::stod(option["minimum"].text), maximum = std::stod(option["maximum"].text);
    const double typical = initial != 0 ? std::abs(initial) : std::min(maximum - minimum, 1.0);
    const double step =
        option["type"].is("integer") ? 1 : std::min(std::pow(10, std::floor(std::log10(typical)) - 1), 1.0);
    widget.initial = plain(initial);
    widget.minimum = plain(std::max(minimum, -most_steps * step));
    widget.maximum = plain(std::min(maximum, most_steps * step));
    widget.step = plain(step);
}

Widget setting(const Json &option) {
    static const std::map<std::string, std::string> tags = {
        {"flag", "boolean"}, {"integer", "integer"},           {"number", "double"},
        {"text", "string"},  {"choice", "string-enumeration"}, {"list", "string-vector"},
    };
    const Section section = option["for_files"].is("true") ? Section::Files
                            : option["basic"].is("true")   ? Section::Settings
                                                           : Section::MoreSettings;
    const Role role = option["type"].is("flag") ? Role::Switch : Role::Setting;
    Widget widget = widget_for(option, {tags.at(option["type"].text), ""}, section, role);
    if (option["is_file"].is("true")) widget.element = file;
    widget.initial = option["default"].text;
    if (!option["unit"].is("")) widget.label += " (" + option["unit"].text + ")";
    for (const Json &choice : option["choices"].items) widget.choices.push_back(choice.text);
    if (option["minimum"].is("")) return widget;
    if (widget.initial.empty()) {
        // A slider cannot be left empty.
        widget.element.tag = "string";
        widget.help += " Leave it empty, or give a number from " + plain(std::stod(option["minimum"].text)) + " to " +
                       plain(std::stod(option["maximum"].text)) + ".";
    } else {
        add_range(widget, option);
    }
    return widget;
}

Widget bundle_sets(const Json &option, const Json &sets) {
    Widget widget = widget_for(option, {"string-enumeration", ""}, Section::Settings, Role::BundleSet);
    widget.name += "_set";
    widget.label = "Set of bundles";
    widget.help = "A ready-made choice, on both sides, to which bundles can be added by name.";
    widget.choices = {widget.initial = all_bundles};
    for (const Json &set : sets.items) {
        widget.choices.push_back(set["name"].text);
        widget.help += " " + set["name"].text + ": " + set["help"].text + ".";
    }
    return widget;
}

// The main input or output of a command that takes any file is likely to be one of these too.
bool streamlines_or_volume(const Json &declared) {
    const bool main = declared["name"].is("input") || declared["name"].is("output");
    return declared["data"].is("spatial") || (main && declared["data"].is("file"));
}

// A node has lost what its DICOM files say of patient and phase direction, so these can be files too.
bool may_be_dicom(const Json &input) { return input["name"].is("anatomy") || input["name"].is("reverse"); }

Widget study_folder(const Json &input) {
    Widget widget = widget_for(input, {"directory", ""}, Section::Inputs, Role::Setting);
    widget.label = "DICOM study";
    widget.help = "The study's folder, in which the diffusion series, its reversed twin and the T1 are found.";
    return widget;
}

// `or_file` lets even the main input be a file in place of a node.
void add_input(std::vector<Widget> &widgets, const Json &input, bool or_file) {
    const std::string &kind = input["data"].text;
    const bool main = input["name"].is("input"), once = input["repeat"].is("once");
    const bool anything = streamlines_or_volume(input);
    const Element element = anything ? model : element_for(kind);
    const Role role = kind == "boxes" ? Role::Box : element.tag == file.tag ? Role::Setting : Role::InputNode;
    Widget first = widget_for(input, element, input["basic"].is("true") ? Section::Inputs : Section::MoreInputs, role);
    first.exclusive = once;
    for (int number = 1; number <= (once ? 1 : repeated_widgets); ++number) {
        const std::string count = std::to_string(number);
        const Widget widget =
            number == 1 ? first : moved(variant(first, count, count, element, role), Section::MoreInputs);
        widgets.push_back(widget);
        if (input["repeat"].is("named")) {
            widgets.push_back(variant(widget, "name", "name", {"string", ""}, Role::InputName));
            widgets.back().help = "What to call it in the results.";
        }
    }
    if (anything) widgets.push_back(variant(first, "volume", "volume", any_volume, Role::InputNode));
    // A cohort, a template or a volume of peaks is more often on disk than in the scene.
    if (!once && (main || kind == "transform" || input["name"].is("trim"))) {
        widgets.push_back(variant(first, "files", "files", {"file", R"(multiple="true")"}, Role::InputFiles));
        widgets.back().help += " Put commas between the files.";
    } else if (anything || kind == "template" || kind == "diffusion" || or_file) {
        widgets.push_back(variant(first, "file", "file", file, Role::Setting));
    } else if (main && input["required"].is("true")) {
        widgets.back().positional = true;
    }
}

void add_output(std::vector<Widget> &widgets, const Json &output, bool principal) {
    const std::string &kind = output["data"].text, &default_file = output["file"].text;
    const bool anything = streamlines_or_volume(output);
    const bool in_sight = principal || kind == "bundles" || (kind == "table" && !output["place"].is("request"));
    Widget widget =
        widget_for(output, element_for(kind), in_sight ? Section::Outputs : Section::MoreOutputs, Role::OutputNode);
    if (principal) widget.name = "output";
    if (kind == "bundles") {
        widget.element = {"geometry", R"(type="model" multiple="true" aggregate="true" fileExtensions=".mrml")"};
        widget.role = Role::Models;
        widget.help = "A named, coloured model for each bundle that was found.";
    } else if (anything || widget.element.attributes == model.attributes) {
        // Only SlicerDMRI has fiber bundles.
        widget.element = fiber_bundle;
        widgets.push_back(widget);
        widgets.back().help += " As a fiber bundle, which needs SlicerDMRI.";
        widgets.push_back(variant(widget, "model", "model", model, Role::OutputNode));
        if (anything) widgets.push_back(variant(widget, "volume", "volume", any_volume, Role::OutputNode));
        if (kind != "tracts") widgets.push_back(variant(widget, "file", "file", file, Role::OutputFile));
        if (!principal) return;
        widget = variant(widget, "colours", "colour table", {"table", R"(type="color" fileExtensions=".ctbl")"},
                         Role::Colours);
        widget.section = Section::MoreOutputs;
        widget.help = "The name and colour for each value of the streamlines' array \"bundle\".";
    } else if (widget.element.tag == file.tag) {
        widget.role = Role::OutputFile;
        if (output["place"].is("folder") && default_file.find('.') == std::string::npos)
            widget.element.tag = "directory";
    }
    widgets.push_back(widget);
}

Widget extra(std::string name, std::string label, std::string help, std::string tag, Section section, Role role) {
    Widget widget;
    widget.name = std::move(name);
    widget.label = std::move(label);
    widget.help = std::move(help);
    widget.element.tag = std::move(tag);
    widget.section = section;
    widget.role = role;
    widget.target = "output";
    return widget;
}

} // namespace

Panel Panel::of(const Json &library, const Json &command, bool of_study) {
    Panel panel{command["name"].text, command["title"].text, command["help"].text, {}, false};
    if (of_study) panel.title += " (DICOM Study)";
    std::vector<Widget> &widgets = panel.widgets;
    const std::vector<Json> &outputs = command["outputs"].items;
    const bool names_bundles =
        std::any_of(outputs.begin(), outputs.end(), [](const Json &output) { return output["data"].is("bundles"); });
    for (const Json &parameter : command["parameters"].items) {
        if (names_bundles && parameter["name"].is("only"))
            widgets.push_back(bundle_sets(parameter, library["bundle_sets"]));
        if (of_study && parameter["name"].is("input")) {
            widgets.push_back(study_folder(parameter));
        } else if (command["name"].is("retrack") && parameter["name"].is("input")) {
            // No node can hold a kept fit.
            widgets.push_back(widget_for(parameter, file, Section::Inputs, Role::Setting));
        } else if (parameter["type"].is("data")) {
            // Beside a run's own files, export finds the record of their frame.
            add_input(widgets, parameter, may_be_dicom(parameter) || command["name"].is("export"));
        } else {
            widgets.push_back(setting(parameter));
        }
    }
    for (const Json &output : outputs) add_output(widgets, output, &output == &outputs.front());
    panel.needs_output =
        std::any_of(outputs.begin(), outputs.end(), [](const Json &output) { return !output["place"].is("request"); });
    if (command["writes_folder"].is("true")) {
        widgets.push_back(extra("output_folder", "Folder for all files", "Where to save all the usual results as well.",
                                "directory", Section::Outputs, Role::OutputFile));
    }
    widgets.push_back(extra("result_text", "Summary", "What was found.", "string", Section::Result, Role::Returned));
    widgets.push_back(extra("result_warnings", "Warnings", "What to check before the result is trusted.", "string",
                            Section::Result, Role::Returned));
    return panel;
}
