# Cargo builds the static library and the command. The shared library is linked here from the static one,
# so that CMake gives it its SONAME or install name, and it exports just what the header declares.

find_program(CARGO cargo HINTS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin" "$ENV{USERPROFILE}/.cargo/bin")
if(NOT CARGO)
  message(FATAL_ERROR "Cargo was not found. Install Rust from https://rustup.rs, or set CARGO.")
endif()

string(REGEX REPLACE "^dev$" debug profile_folder "${FASCICLE_CARGO_PROFILE}")
set(cargo_output "${FASCICLE_CARGO_TARGET_DIR}/${profile_folder}")
set(cargo_flags --locked --profile "${FASCICLE_CARGO_PROFILE}" --target-dir "${FASCICLE_CARGO_TARGET_DIR}")
if(FASCICLE_CARGO_TARGET)
  # The C compiler links the command too, so that all parts need the same C library.
  set(cargo_output "${FASCICLE_CARGO_TARGET_DIR}/${FASCICLE_CARGO_TARGET}/${profile_folder}")
  list(APPEND cargo_flags --target "${FASCICLE_CARGO_TARGET}"
    --config "target.${FASCICLE_CARGO_TARGET}.linker='${CMAKE_C_COMPILER}'")
endif()
set(FASCICLE_ARCHIVE_NAME "${CMAKE_STATIC_LIBRARY_PREFIX}fascicle${CMAKE_STATIC_LIBRARY_SUFFIX}")
set(FASCICLE_ARCHIVE "${cargo_output}/${FASCICLE_ARCHIVE_NAME}")
set(FASCICLE_COMMAND "${PROJECT_BINARY_DIR}/bin/fascicle${CMAKE_EXECUTABLE_SUFFIX}")

add_custom_target(fascicle_cargo ALL
  COMMAND "${CARGO}" build ${cargo_flags}
  COMMAND "${CMAKE_COMMAND}" -E make_directory "${PROJECT_BINARY_DIR}/bin"
  COMMAND "${CMAKE_COMMAND}" -E copy_if_different "${cargo_output}/fascicle${CMAKE_EXECUTABLE_SUFFIX}" "${FASCICLE_COMMAND}"
  BYPRODUCTS "${FASCICLE_ARCHIVE}" "${FASCICLE_COMMAND}"
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
  USES_TERMINAL VERBATIM)
# Otherwise `make clean` would remove Cargo's own files.
set_property(DIRECTORY PROPERTY CLEAN_NO_CUSTOM ON)

set(header "${PROJECT_SOURCE_DIR}/include/fascicle.h")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${header}")
file(STRINGS "${header}" abi_line REGEX "^#define FSC_ABI_VERSION ")
string(REGEX MATCH "[0-9]+" FASCICLE_ABI_VERSION "${abi_line}")
file(READ "${header}" declarations)
string(REGEX MATCHALL "\n[a-z][a-z0-9_ ]*[ *]fsc_[a-z_]+\\(" functions "${declarations}")
list(TRANSFORM functions REPLACE ".*[ *](fsc_[a-z_]+)\\($" "\\1")

# FASCICLE_SYSTEM_LIBRARIES is what Rust's standard library and the crates need of the system.
if(WIN32)
  set(FASCICLE_SYSTEM_LIBRARIES advapi32 bcrypt dbghelp ntdll userenv ws2_32)
  list(JOIN functions "\n" names)
  set(exports "${PROJECT_BINARY_DIR}/fascicle.def")
  file(GENERATE OUTPUT "${exports}" CONTENT "EXPORTS\n${names}\n")
  set(link_options "$<$<BOOL:${MINGW}>:-static;-s;LINKER:--gc-sections>")
elseif(APPLE)
  set(FASCICLE_SYSTEM_LIBRARIES iconv objc m)
  list(JOIN functions "\n_" names)
  set(exports "${PROJECT_BINARY_DIR}/fascicle.exports")
  file(GENERATE OUTPUT "${exports}" CONTENT "_${names}\n")
  list(TRANSFORM functions PREPEND "LINKER:-u,_" OUTPUT_VARIABLE link_options)
  list(APPEND link_options "LINKER:-exported_symbols_list,${exports}" "LINKER:-dead_strip")
else()
  set(FASCICLE_SYSTEM_LIBRARIES pthread dl rt m)
  set(exports "${PROJECT_BINARY_DIR}/fascicle.exports")
  file(GENERATE OUTPUT "${exports}" CONTENT "{ global: fsc_*; local: *; };\n")
  list(TRANSFORM functions PREPEND "LINKER:--undefined=" OUTPUT_VARIABLE link_options)
  list(APPEND link_options "LINKER:--version-script=${exports}" "LINKER:--gc-sections,--strip-debug,--no-undefined")
endif()

# A library needs one source, and this one has no code of its own.
file(GENERATE OUTPUT "${PROJECT_BINARY_DIR}/fascicle.c" CONTENT "#include <fascicle.h>\n")
add_library(fascicle SHARED "${PROJECT_BINARY_DIR}/fascicle.c" "$<$<PLATFORM_ID:Windows>:${exports}>")
add_library(Fascicle::fascicle ALIAS fascicle)
add_dependencies(fascicle fascicle_cargo)
target_link_libraries(fascicle PRIVATE "${FASCICLE_ARCHIVE}" ${FASCICLE_SYSTEM_LIBRARIES})
target_link_options(fascicle PRIVATE ${link_options})
target_include_directories(fascicle PUBLIC
  "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>" "$<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>")
set_target_properties(fascicle PROPERTIES
  VERSION "${FASCICLE_ABI_VERSION}.${PROJECT_VERSION_MINOR}.${PROJECT_VERSION_PATCH}"
  SOVERSION "${FASCICLE_ABI_VERSION}"
  LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/lib"
  RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")
