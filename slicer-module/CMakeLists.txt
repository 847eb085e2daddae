# One program serves as every module, and tells by its own file name which command it is.
# The folder that it is copied into holds the library too, so it works wherever it is moved.

add_executable(fascicle_module
  arguments.cpp inputs.cpp json.cpp main.cpp outputs.cpp panel.cpp xml.cpp "$<$<BOOL:${MSVC}>:utf8.manifest>")
if(MINGW)
  # Its linker takes a manifest only as a resource, and Slicer has none of its run-time libraries.
  enable_language(RC)
  file(GENERATE OUTPUT manifest.rc CONTENT "1 24 \"${CMAKE_CURRENT_SOURCE_DIR}/utf8.manifest\"\n")
  target_sources(fascicle_module PRIVATE "${CMAKE_CURRENT_BINARY_DIR}/manifest.rc")
  target_link_options(fascicle_module PRIVATE -static -s)
endif()
target_link_libraries(fascicle_module PRIVATE Fascicle::fascicle)
target_compile_features(fascicle_module PRIVATE cxx_std_17)
target_compile_options(fascicle_module PRIVATE "$<IF:$<BOOL:${MSVC}>,/W4;/utf-8,-Wall;-Wextra>")
target_compile_definitions(fascicle_module PRIVATE "$<$<BOOL:${MSVC}>:_CRT_SECURE_NO_WARNINGS>")

set(beside_itself "$ORIGIN")
if(APPLE)
  set(beside_itself "@loader_path")
endif()
set_target_properties(fascicle_module PROPERTIES
  OUTPUT_NAME fascicle-module
  RUNTIME_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}"
  BUILD_WITH_INSTALL_RPATH ON
  INSTALL_RPATH "${beside_itself}")

if(WIN32)
  set(library_name "$<TARGET_FILE_NAME:fascicle>")
else()
  set(library_name "$<TARGET_SONAME_FILE_NAME:fascicle>")
endif()

# In the archive the panel lies among the modules, so that one path serves. An extension has a place for each kind.
if(FASCICLE_PANEL_BUILD_DIR)
  install(DIRECTORY "${FASCICLE_PANEL_BUILD_DIR}/" DESTINATION "${FASCICLE_PANEL_INSTALL_DIR}" COMPONENT RuntimeLibraries)
else()
  set(FASCICLE_PANEL_BUILD_DIR "${FASCICLE_MODULES_BUILD_DIR}")
endif()

add_custom_target(fascicle_modules ALL
  COMMAND "${CMAKE_COMMAND}"
    "-DPROGRAM=$<TARGET_FILE:fascicle_module>" "-DSUFFIX=${CMAKE_EXECUTABLE_SUFFIX}"
    "-DLIBRARY=$<TARGET_FILE:fascicle>" "-DLIBRARY_NAME=${library_name}"
    "-DTEMPLATE=${FASCICLE_PACKAGED_TEMPLATE}" "-DFOLDER=${FASCICLE_MODULES_BUILD_DIR}"
    "-DPANEL_FOLDER=${FASCICLE_PANEL_BUILD_DIR}" "-DEMULATOR=${CMAKE_CROSSCOMPILING_EMULATOR}"
    -P "${CMAKE_CURRENT_SOURCE_DIR}/LayOut.cmake"
  VERBATIM)
add_dependencies(fascicle_modules fascicle_module)

install(DIRECTORY "${FASCICLE_MODULES_BUILD_DIR}/" DESTINATION "${FASCICLE_MODULES_INSTALL_DIR}"
  USE_SOURCE_PERMISSIONS COMPONENT RuntimeLibraries PATTERN __pycache__ EXCLUDE)
