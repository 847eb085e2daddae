# What `cmake --install` puts in place and `cpack` archives. Every path in it is relative, so the tree can be moved.

include(CMakePackageConfigHelpers)

set(package_dir "${CMAKE_INSTALL_LIBDIR}/cmake/Fascicle")
set(FASCICLE_INSTALLED_ARCHIVE_NAME "${FASCICLE_ARCHIVE_NAME}")
if(MSVC)
  # The import library has the plain name.
  set(FASCICLE_INSTALLED_ARCHIVE_NAME fascicle_static.lib)
endif()

install(PROGRAMS "${FASCICLE_COMMAND}" TYPE BIN)
fascicle_install_dcm2niix("${CMAKE_INSTALL_BINDIR}" "${CMAKE_INSTALL_DOCDIR}")
install(TARGETS fascicle EXPORT FascicleTargets)
install(FILES "${FASCICLE_ARCHIVE}" TYPE LIB RENAME "${FASCICLE_INSTALLED_ARCHIVE_NAME}")
install(FILES include/fascicle.h include/fascicle.hpp TYPE INCLUDE)
install(FILES README.md LICENSE TYPE DOC)
install(DIRECTORY docs examples TYPE DOC PATTERN "*.py" EXCLUDE)
install(DIRECTORY matlab DESTINATION "${CMAKE_INSTALL_DATADIR}/fascicle"
  PATTERN "*.mex*" EXCLUDE PATTERN "*.py" EXCLUDE PATTERN __pycache__ EXCLUDE)

install(EXPORT FascicleTargets NAMESPACE Fascicle:: DESTINATION "${package_dir}")
configure_package_config_file(cmake/FascicleConfig.cmake.in FascicleConfig.cmake
  INSTALL_DESTINATION "${package_dir}" PATH_VARS CMAKE_INSTALL_LIBDIR CMAKE_INSTALL_INCLUDEDIR)
write_basic_package_version_file(FascicleConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(FILES "${PROJECT_BINARY_DIR}/FascicleConfig.cmake" "${PROJECT_BINARY_DIR}/FascicleConfigVersion.cmake"
  DESTINATION "${package_dir}")

file(RELATIVE_PATH pkgconfig_to_headers "${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig" "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
list(JOIN FASCICLE_SYSTEM_LIBRARIES " -l" system_libraries)
configure_file(cmake/fascicle.pc.in fascicle.pc @ONLY)
install(FILES "${PROJECT_BINARY_DIR}/fascicle.pc" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")

if(PROJECT_SOURCE_DIR STREQUAL CMAKE_SOURCE_DIR)
  set(CPACK_GENERATOR TGZ)
  if(WIN32)
    set(CPACK_GENERATOR ZIP)
  endif()
  if(MSVC)
    include(InstallRequiredSystemLibraries)
  endif()
  string(TOLOWER "fascicle-${PROJECT_VERSION}-${CMAKE_SYSTEM_NAME}-${CMAKE_SYSTEM_PROCESSOR}" CPACK_PACKAGE_FILE_NAME)
  set(CPACK_PACKAGE_CHECKSUM SHA256)
  include(CPack)
endif()
