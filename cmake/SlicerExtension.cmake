# The modules as an extension, for Slicer's own build: cmake -S . -B build -DSlicer_DIR=/path/to/Slicer-build

set(EXTENSION_CATEGORY "Diffusion")
set(EXTENSION_CONTRIBUTORS "The Fascicle project")
set(EXTENSION_DESCRIPTION "${PROJECT_DESCRIPTION}, in seconds. Research software, not a certified medical device.")
set(EXTENSION_DEPENDS "NA")
set(EXTENSION_README_FILE "${PROJECT_SOURCE_DIR}/README.md")
set(EXTENSION_LICENSE_FILE "${PROJECT_SOURCE_DIR}/LICENSE")

find_package(Slicer REQUIRED)
include(${Slicer_USE_FILE})

set(FASCICLE_MODULES_BUILD_DIR "${CMAKE_BINARY_DIR}/${Slicer_CLIMODULES_BIN_DIR}")
if(CMAKE_CONFIGURATION_TYPES)
  string(APPEND FASCICLE_MODULES_BUILD_DIR "/$<CONFIG>")
endif()
set(FASCICLE_MODULES_INSTALL_DIR "${Slicer_INSTALL_CLIMODULES_BIN_DIR}")
set(FASCICLE_PANEL_BUILD_DIR "${CMAKE_BINARY_DIR}/${Slicer_QTSCRIPTEDMODULES_LIB_DIR}")
set(FASCICLE_PANEL_INSTALL_DIR "${Slicer_INSTALL_QTSCRIPTEDMODULES_LIB_DIR}")
add_subdirectory(slicer-module)
# Slicer puts an extension's bin folder on the path.
fascicle_install_dcm2niix("${Slicer_INSTALL_BIN_DIR}" "${Slicer_INSTALL_SHARE_DIR}")

include(${Slicer_EXTENSION_GENERATE_CONFIG})
include(${Slicer_EXTENSION_CPACK})
