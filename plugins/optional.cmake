# Libraries that only some plugins need. Each sets TB_HAS_<NAME>, or says what is left out.
function(tb_optional name found part package)
  set(TB_HAS_${name} ${found} PARENT_SCOPE)
  if(NOT found)
    message(NOTICE "truebearing: leaving out ${part}; install ${package} to build them")
  endif()
endfunction()

# Debian ships OpenCV's CMake package only with all of its modules, so find the few we use.
find_path(TB_OPENCV_INCLUDE opencv2/core.hpp PATH_SUFFIXES opencv4)
set(found ${TB_OPENCV_INCLUDE})
foreach(module core imgcodecs imgproc videoio)
  find_library(TB_OPENCV_${module} opencv_${module})
  if(NOT TB_OPENCV_INCLUDE OR NOT TB_OPENCV_${module})
    set(found OFF)
    break()
  endif()
  add_library(opencv::${module} UNKNOWN IMPORTED)
  set_target_properties(opencv::${module} PROPERTIES
    IMPORTED_LOCATION ${TB_OPENCV_${module}} INTERFACE_INCLUDE_DIRECTORIES ${TB_OPENCV_INCLUDE})
endforeach()
tb_optional(OPENCV "${found}" "plugins for images" "libopencv-{imgcodecs,imgproc,videoio}-dev")

pkg_check_modules(geographiclib QUIET IMPORTED_TARGET geographiclib)
tb_optional(GEOGRAPHICLIB "${geographiclib_FOUND}" "plugins for GNSS" libgeographiclib-dev)
