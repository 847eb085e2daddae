// A command as Slicer shows it: the widgets that its declaration calls for, and what each one means.

#pragma once

#include <string>
#include <vector>

#include "json.h"

// What is done with a widget's value.
enum class Role {
    Setting,    // passed on to the option `target`
    Switch,     // arrives as a bare flag
    BundleSet,  // a named set of bundles, or all
    InputNode,  // a file that Slicer wrote for a node
    InputName,  // the name of the node widget before it, since node names do not reach a module
    InputFiles, // paths with commas between them
    Box,        // a centre, radii and perhaps axes
    OutputFile, // a file or folder that the user named
    OutputNode, // a file that Slicer will load into a node
    Models,     // a scene with a model for each bundle
    Colours,    // a colour table for the groups of the output `target`
    Returned,   // text that goes back to the panel
};

enum class Section { Inputs, Settings, Outputs, Result, MoreInputs, MoreSettings, MoreOutputs, Files };

// An XML element's name and attributes.
struct Element {
    std::string tag;
    std::string attributes;
};

struct Widget {
    std::string name;
    std::string label;
    std::string help;
    Element element;
    Section section = Section::Settings;
    Role role = Role::Setting;
    // The name that the library knows.
    std::string target;
    // Slicer will not start without it.
    bool positional = false;
    // One of several ways to give an input that is taken once.
    bool exclusive = false;
    std::string initial;
    std::string minimum, maximum, step;
    std::vector<std::string> choices;

    bool gives_output() const { return role >= Role::OutputFile; }
};

struct Panel {
    std::string command;
    std::string title;
    std::string help;
    std::vector<Widget> widgets;
    // Whether running it is pointless unless an output is chosen.
    bool needs_output;

    // `library` is all of fsc_describe(), and `command` one of its commands. With `of_study` the main input is a
    // folder.
    static Panel of(const Json &library, const Json &command, bool of_study);
};

// The choice of a BundleSet widget that narrows nothing.
inline constexpr char all_bundles[] = "all";
