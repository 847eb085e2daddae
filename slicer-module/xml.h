// The XML by which Slicer knows a module.

#pragma once

#include <string>

#include "panel.h"

std::string module_xml(const Panel &panel);

// Fit for the text of an element or attribute.
std::string escaped(const std::string &text);
