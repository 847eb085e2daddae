# Fills FOLDER with a copy of PROGRAM and its XML for each command that the library declares, and
# PANEL_FOLDER with the scripted panel. Run at build time, with an EMULATOR if the program is for another system.

function(copy_file from to)
  execute_process(COMMAND "${CMAKE_COMMAND}" -E copy_if_different "${from}" "${to}" RESULT_VARIABLE failed)
  if(failed)
    message(FATAL_ERROR "${from} could not be copied to ${to}")
  endif()
endfunction()

function(ask answer)
  execute_process(COMMAND ${EMULATOR} ${ARGN} OUTPUT_VARIABLE output RESULT_VARIABLE failed)
  if(failed)
    message(FATAL_ERROR "${ARGN} failed: ${failed}")
  endif()
  set(${answer} "${output}" PARENT_SCOPE)
endfunction()

file(GLOB earlier "${FOLDER}/Fascicle*")
if(earlier)
  file(REMOVE_RECURSE ${earlier})
endif()
file(MAKE_DIRECTORY "${FOLDER}")

get_filename_component(program_folder "${PROGRAM}" DIRECTORY)
copy_file("${LIBRARY}" "${program_folder}/${LIBRARY_NAME}")
copy_file("${LIBRARY}" "${FOLDER}/${LIBRARY_NAME}")

ask(listing "${PROGRAM}" --modules)
string(REGEX MATCHALL "[A-Za-z0-9]+" modules "${listing}")
foreach(module IN LISTS modules)
  copy_file("${PROGRAM}" "${FOLDER}/${module}${SUFFIX}")
  # With its XML beside it, Slicer need not start a module to list it.
  ask(xml "${FOLDER}/${module}${SUFFIX}" --xml)
  file(WRITE "${FOLDER}/${module}.xml" "${xml}")
endforeach()

file(REMOVE_RECURSE "${PANEL_FOLDER}/fascicle_panel")
file(COPY "${CMAKE_CURRENT_LIST_DIR}/panel/" DESTINATION "${PANEL_FOLDER}" PATTERN __pycache__ EXCLUDE)
file(COPY "${CMAKE_CURRENT_LIST_DIR}/Fascicle.png" DESTINATION "${PANEL_FOLDER}/fascicle_panel")

# The library finds this folder beside the running module, and takes the file that chosen.txt names.
# Its names file and licence are those that start like it.
if(TEMPLATE)
  if(NOT EXISTS "${TEMPLATE}")
    message(FATAL_ERROR "FASCICLE_PACKAGED_TEMPLATE names ${TEMPLATE}, which does not exist")
  endif()
  get_filename_component(folder "${TEMPLATE}" DIRECTORY)
  get_filename_component(name "${TEMPLATE}" NAME)
  get_filename_component(stem "${TEMPLATE}" NAME_WE)
  file(GLOB companions "${folder}/${stem}.*txt")
  file(COPY "${TEMPLATE}" ${companions} DESTINATION "${FOLDER}/Fascicle.template" NO_SOURCE_PERMISSIONS)
  file(WRITE "${FOLDER}/Fascicle.template/chosen.txt" "${name}")
endif()
