// What Slicer passed to a module, widget by widget.

#pragma once

#include <string>
#include <vector>

#include "panel.h"

struct Argument {
    const Widget *widget;
    std::string value;
};

struct Arguments {
    // Those that are not empty, in the order of the panel's widgets.
    std::vector<Argument> given;
    // Where Slicer looks for the returned values; may be empty.
    std::string return_file;

    // Throws a fascicle::Error for a word that no widget explains.
    static Arguments parse(const Panel &panel, const std::vector<std::string> &words);

    // The value of a widget, or "".
    std::string operator[](const std::string &name) const;

    // Puts the widgets' labels in place of Slicer's temporary files, which mean nothing to a user.
    std::string readable(std::string message) const;
};

std::vector<std::string> split(const std::string &text, char separator);
std::string replaced(std::string text, const std::string &from, const std::string &to);
