// From a module's arguments to the library's options.

#pragma once

#include <fascicle.hpp>

#include "arguments.h"

fascicle::Options options_for(const Panel &panel, const Arguments &arguments);
