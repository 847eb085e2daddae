#include "xml.h"

#include <fascicle.h>

namespace {

struct Heading {
    Section section;
    const char *label;
    const char *help;
    bool advanced;
};

constexpr char about_transforms[] =
    "A transform above an input does not reach this module. The Fascicle panel follows it. Never harden one on a "
    "diffusion scan: Slicer turns the voxels and not the gradients.";

constexpr Heading headings[] = {
    {Section::Inputs, "Inputs", about_transforms, false},
    {Section::Settings, "Settings", "The settings that are most often changed.", false},
    {Section::Outputs, "Outputs", "Choose one or more.", false},
    {Section::Result, "Result", "Filled in when the module has run.", false},
    {Section::MoreInputs, "Advanced inputs", about_transforms, true},
    {Section::MoreSettings, "Advanced settings", "The defaults suit most data.", true},
    {Section::MoreOutputs, "Advanced outputs", "Made if a node or file is chosen.", true},
    {Section::Files, "Advanced file formats", "How inputs are read, and how files on disk are written.", true},
};

// One line, or nothing if there is no text.
std::string line(size_t depth, const std::string &tag, const std::string &text) {
    return text.empty() ? "" : std::string(2 * depth, ' ') + "<" + tag + ">" + escaped(text) + "</" + tag + ">\n";
}

std::string widget_xml(const Widget &widget) {
    const auto &[tag, attributes] = widget.element;
    std::string xml =
        "    <" + tag + (attributes.empty() ? "" : " " + attributes) + ">\n" + line(3, "name", widget.name);
    if (widget.positional) {
        xml += line(3, "index", "0");
    } else if (widget.role != Role::Returned) {
        xml += line(3, "longflag", widget.name);
    }
    xml += line(3, "label", widget.label) + line(3, "description", widget.help);
    xml += line(3, "channel", widget.gives_output() ? "output" : "input") + line(3, "default", widget.initial);
    for (const std::string &choice : widget.choices) xml += line(3, "element", choice);
    if (!widget.step.empty()) {
        xml += "      <constraints>\n" + line(4, "minimum", widget.minimum) + line(4, "maximum", widget.maximum) +
               line(4, "step", widget.step) + "      </constraints>\n";
    }
    return xml + "    </" + tag + ">\n";
}

} // namespace

std::string escaped(const std::string &text) {
    std::string safe;
    for (const char letter : text) {
        switch (letter) {
        case '&': safe += "&amp;"; break;
        case '<': safe += "&lt;"; break;
        case '>': safe += "&gt;"; break;
        case '"': safe += "&quot;"; break;
        default: safe += static_cast<unsigned char>(letter) < ' ' ? ' ' : letter;
        }
    }
    return safe;
}

std::string module_xml(const Panel &panel) {
    std::string xml = "<?xml version=\"1.0\" encoding=\"utf-8\"?>\n<executable>\n";
    xml += line(1, "category", "Diffusion.Fascicle (advanced)") + line(1, "title", "Fascicle: " + panel.title);
    xml += line(1, "description", panel.help + " Research software, not a certified medical device.");
    xml += line(1, "version", fsc_version()) + line(1, "license", "Apache-2.0");
    xml += line(1, "contributor", "The Fascicle project");
    for (const Heading &heading : headings) {
        std::string widgets;
        for (const Widget &widget : panel.widgets) {
            if (widget.section == heading.section) widgets += widget_xml(widget);
        }
        if (widgets.empty()) continue;
        xml += heading.advanced ? "  <parameters advanced=\"true\">\n" : "  <parameters>\n";
        xml += line(2, "label", heading.label) + line(2, "description", heading.help) + widgets + "  </parameters>\n";
    }
    return xml + "</executable>\n";
}
