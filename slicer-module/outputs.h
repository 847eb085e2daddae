// From the library's result to the files that Slicer loads.

#pragma once

#include <functional>

#include <fascicle.hpp>

#include "arguments.h"

using Warn = std::function<void(const std::string &)>;

// Writes a file for every node that was chosen, or throws: Slicer would leave a node as it was, and report success.
void write_nodes(const fascicle::Result &result, const Arguments &arguments, const Warn &warn);

void write_returned(const std::string &path, const std::string &summary, const std::string &warnings);
