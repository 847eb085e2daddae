# Writes the repository's address wherever Slicer's Extensions Index looks for it:
#   cmake -DADDRESS=https://github.com/OWNER/SlicerFascicle -P slicer-module/SetAddress.cmake

string(REGEX REPLACE "(\\.git)?/+$" "" ADDRESS "${ADDRESS}/")
if(NOT ADDRESS MATCHES "^https://[-A-Za-z0-9_./]+$")
  message(FATAL_ERROR "Give the repository's web page as -DADDRESS=https://...")
endif()

function(fill file before value)
  file(READ "${CMAKE_CURRENT_LIST_DIR}/${file}" text)
  string(REGEX REPLACE "(${before} )\"[^\"]*\"" "\\1\"${value}\"" text "${text}")
  file(WRITE "${CMAKE_CURRENT_LIST_DIR}/${file}" "${text}")
endfunction()

fill(Fascicle.json "\"scm_url\":" "${ADDRESS}.git")
fill(../CMakeLists.txt EXTENSION_HOMEPAGE "${ADDRESS}")
fill(../CMakeLists.txt EXTENSION_ICONURL "${ADDRESS}/raw/main/slicer-module/Fascicle.png")
fill(../CMakeLists.txt EXTENSION_SCREENSHOTURLS "${ADDRESS}/raw/main/docs/slicer.png")
