cmake_minimum_required(VERSION 3.18...3.31)

file(STRINGS Cargo.toml version_line REGEX "^version = " LIMIT_COUNT 1)
string(REGEX MATCH "[0-9.]+" version "${version_line}")
project(Fascicle VERSION ${version} LANGUAGES C CXX
  DESCRIPTION "From diffusion MRI to named, measured white-matter bundles")

set(FASCICLE_CARGO_PROFILE release CACHE STRING "The Cargo profile: release, or dev to share the build of the tests")
set(FASCICLE_CARGO_TARGET "" CACHE STRING "Rust's name of the system to build for, if it is not this one")
set(FASCICLE_CARGO_TARGET_DIR "${PROJECT_SOURCE_DIR}/target" CACHE PATH "Where Cargo builds")
set(FASCICLE_PACKAGED_TEMPLATE "" CACHE FILEPATH "A template for the Slicer modules to carry, with the files named like it")
set(FASCICLE_PACKAGED_DCM2NIIX "" CACHE PATH "A folder with dcm2niix and its license.txt, for the package to carry")
option(FASCICLE_SLICER_MODULES "Build the 3D Slicer modules" ON)

# Slicer's catalogue reads these from this file as text. slicer-module/SetAddress.cmake fills them in.
set(EXTENSION_HOMEPAGE "")
set(EXTENSION_ICONURL "")
set(EXTENSION_SCREENSHOTURLS "")

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The build type of the C and C++ parts" FORCE)
endif()

include(GNUInstallDirs)
include(cmake/Library.cmake)
include(cmake/Dcm2niix.cmake)

# Slicer's extension build sets Slicer_DIR, and packages the modules in its own way.
if(DEFINED Slicer_DIR)
  include(cmake/SlicerExtension.cmake)
else()
  if(FASCICLE_SLICER_MODULES)
    set(FASCICLE_MODULES_BUILD_DIR "${PROJECT_BINARY_DIR}/cli-modules")
    set(FASCICLE_MODULES_INSTALL_DIR cli-modules)
    add_subdirectory(slicer-module)
  endif()
  include(cmake/Install.cmake)
endif()
