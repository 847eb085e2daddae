// From a module's arguments to the library's options.

#pragma once

#include <filesystem>

#include <fascicle.hpp>

#include "arguments.h"

// `home` is the folder of the modules, which may carry a template.
fascicle::Options options_for(const Panel &panel, const Arguments &arguments, const std::filesystem::path &home);
