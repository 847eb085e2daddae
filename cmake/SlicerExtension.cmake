# The modules as an extension, for Slicer's own build: cmake -S . -B build -DSlicer_DIR=/path/to/Slicer-build

set(FASCICLE_HOMEPAGE "" CACHE STRING "The address of this repository's web page, for Slicer's catalogue")
set(FASCICLE_RAW_FILES "" CACHE STRING "The address under which this repository's files are served as they are")

set(EXTENSION_HOMEPAGE "${FASCICLE_HOMEPAGE}")
set(EXTENSION_CATEGORY "Diffusion")
set(EXTENSION_CONTRIBUTORS "The Fascicle project")
set(EXTENSION_DESCRIPTION "${PROJECT_DESCRIPTION}, in seconds. Research software, not a certified medical device.")
set(EXTENSION_ICONURL "${FASCICLE_RAW_FILES}/slicer-module/Fascicle.png")
set(EXTENSION_SCREENSHOTURLS "${FASCICLE_RAW_FILES}/docs/slicer.png")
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
add_subdirectory(slicer-module)

include(${Slicer_EXTENSION_GENERATE_CONFIG})
include(${Slicer_EXTENSION_CPACK})
