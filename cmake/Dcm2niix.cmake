# The package can carry dcm2niix, which reads DICOM for the library, with its licence.

function(fascicle_install_dcm2niix program_folder licence_folder)
  if(FASCICLE_PACKAGED_DCM2NIIX)
    install(PROGRAMS "${FASCICLE_PACKAGED_DCM2NIIX}/dcm2niix${CMAKE_EXECUTABLE_SUFFIX}"
      DESTINATION "${program_folder}" COMPONENT RuntimeLibraries)
    install(FILES "${FASCICLE_PACKAGED_DCM2NIIX}/license.txt"
      DESTINATION "${licence_folder}" RENAME LICENSE-dcm2niix.txt COMPONENT RuntimeLibraries)
  endif()
endfunction()
