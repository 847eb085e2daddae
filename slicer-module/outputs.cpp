#include "outputs.h"

#include <algorithm>
#include <array>
#include <filesystem>
#include <fstream>
#include <sstream>

#include "xml.h"

namespace fs = std::filesystem;
using fascicle::Data;

namespace {

void write_text(const fs::path &path, const std::string &text) {
    std::ofstream stream(path, std::ios::binary);
    if (!(stream << text).flush()) {
        throw fascicle::Error(FSC_STATUS_IO,
                              path.u8string() + ": it could not be written. Check the folder and the disk.");
    }
}

void write_data(const Data &data, const std::string &path, const Warn &warn) {
    fascicle::Options("convert").set("input", data).set("output", path).on_warning(warn).call();
}

std::string title_of(const std::string &bundle) { return Data::make(fsc_bundle_title, bundle.c_str()).text(); }

// Red, green and blue, each multiplied by `scale`.
std::string colour_of(const std::string &bundle, double scale) {
    std::array<uint8_t, 3> rgb{};
    fascicle::check(fsc_bundle_colour, bundle.c_str(), rgb.data());
    std::ostringstream text;
    text << rgb[0] * scale << ' ' << rgb[1] * scale << ' ' << rgb[2] * scale;
    return text.str();
}

std::string one_line(const std::string &text) {
    std::string joined;
    for (const std::string &line : split(text, '\n')) {
        if (!joined.empty()) joined += joined.back() == '.' || joined.back() == ':' ? " " : "; ";
        joined += line;
    }
    return joined;
}

// The array "bundle" counts groups from 1, and has 0 for a streamline that is in none.
std::string colour_table(const fsc_tracts &tracts) {
    std::string table = "0 Unassigned 128 128 128 255\n";
    for (size_t index = 0; index < tracts.group_count; ++index) {
        const std::string name = tracts.groups[index].name;
        std::string word = title_of(name);
        std::replace_if(word.begin(), word.end(), [](unsigned char letter) { return letter <= ' '; }, '_');
        table += std::to_string(index + 1) + " " + (word.empty() ? "_" : word) + " " + colour_of(name, 1) + " 255\n";
    }
    return table;
}

std::string model_xml(size_t number, const std::string &bundle, const std::string &file, const std::string &parent) {
    // Slicer renumbers these if they are taken, but they must differ from the parent's.
    const std::string id = "Fascicle" + std::to_string(number), title = escaped(title_of(bundle));
    std::ostringstream xml;
    xml << " <ModelStorage id=\"vtkMRMLModelStorageNode" << id << "\" fileName=\"" << escaped(file) << "\"/>\n"
        << " <ModelDisplay id=\"vtkMRMLModelDisplayNode" << id << "\" color=\"" << colour_of(bundle, 1 / 255.0)
        << "\" visibility=\"true\" visibility2D=\"true\" scalarVisibility=\"false\" lighting=\"false\""
        << " sliceIntersectionThickness=\"3\"/>\n"
        << " <Model id=\"vtkMRMLModelNode" << id << "\" name=\"" << title
        << "\" references=\"display:vtkMRMLModelDisplayNode" << id << ";storage:vtkMRMLModelStorageNode" << id
        << ";\"/>\n"
        << " <ModelHierarchy id=\"vtkMRMLModelHierarchyNode" << id << "\" name=\"" << title
        << "\" hideFromEditors=\"true\" parentNodeRef=\"" << parent << "\" associatedNodeRef=\"vtkMRMLModelNode" << id
        << "\"/>\n";
    return xml.str();
}

// `place` is "SCENE.mrml#ID". Slicer imports the models that the scene has under the hierarchy of that ID.
void write_models(const Data &bundles, const std::string &place, const Warn &warn) {
    const size_t mark = place.rfind(".mrml#");
    const std::string stem = place.substr(0, mark == std::string::npos ? place.rfind(".mrml") : mark);
    const std::string parent =
        mark == std::string::npos ? "vtkMRMLModelHierarchyNode1" : escaped(place.substr(place.rfind('#') + 1));
    const fs::path folder = fs::u8path(stem + "-models");

    std::string scene = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<MRML>\n";
    scene += " <ModelHierarchy id=\"" + parent + "\" name=\"Bundles\"/>\n";
    const auto named = bundles.items();
    std::vector<std::string> files;
    std::vector<const fsc_data *> found;
    for (const auto &[file, bundle] : named) {
        if (bundle.tracts().line_count == 0) continue;
        found.push_back(bundle.get());
        files.push_back(std::to_string(found.size()) + ".vtp");
        scene += model_xml(found.size(), file.substr(0, file.rfind('.')),
                           folder.filename().u8string() + "/" + files.back(), parent);
    }
    std::vector<const char *> names;
    for (const std::string &file : files) names.push_back(file.c_str());
    write_data(Data::from(fsc_set{sizeof(fsc_set), names.data(), found.data(), found.size()}), folder.u8string(), warn);
    write_text(fs::u8path(stem + ".mrml"), scene + "</MRML>\n");
}

} // namespace

void write_nodes(const fascicle::Result &result, const Arguments &arguments, const Warn &warn) {
    for (const auto &[widget, path] : arguments.given) {
        if (!widget->gives_output() || widget->role == Role::OutputFile) continue;
        if (!result.has(widget->target)) {
            throw fascicle::Error(FSC_STATUS_BAD_USAGE,
                                  widget->label + ": these settings do not make it. Choose None for it.");
        }
        const Data data = result[widget->target];
        if (widget->role == Role::Models) {
            write_models(data, path, warn);
        } else if (widget->role == Role::Colours) {
            write_text(fs::u8path(path), colour_table(data.tracts()));
        } else {
            write_data(data, path, warn);
        }
    }
}

// A blank line in this file would abort Slicer.
void write_returned(const std::string &path, const std::string &summary, const std::string &warnings) {
    const auto value = [](const std::string &text, const char *otherwise) {
        const std::string line = one_line(text);
        return (line.empty() ? otherwise : line) + "\n";
    };
    write_text(fs::u8path(path),
               "result_text = " + value(summary, "Done") + "result_warnings = " + value(warnings, "None"));
}
