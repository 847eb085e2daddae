# Builds the examples against an installed Fascicle: cmake -S examples -B build -DCMAKE_PREFIX_PATH=PREFIX
cmake_minimum_required(VERSION 3.18...3.31)
project(FascicleExamples C CXX)

find_package(Fascicle REQUIRED)

add_executable(count_bundles count_bundles.c)
target_link_libraries(count_bundles Fascicle::fascicle)

add_executable(count_bundles_static count_bundles.c)
target_link_libraries(count_bundles_static Fascicle::fascicle_static)

find_package(VTK 9 QUIET COMPONENTS CommonCore CommonDataModel IOXML)
if(VTK_FOUND)
  add_executable(label_polydata label_polydata.cpp)
  target_link_libraries(label_polydata Fascicle::fascicle ${VTK_LIBRARIES})
endif()
