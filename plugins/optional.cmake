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
foreach(module calib3d core features2d imgcodecs imgproc video videoio)
  find_library(TB_OPENCV_${module} opencv_${module})
  if(NOT TB_OPENCV_INCLUDE OR NOT TB_OPENCV_${module})
    set(found OFF)
    break()
  endif()
  add_library(opencv::${module} UNKNOWN IMPORTED)
  set_target_properties(opencv::${module} PROPERTIES
    IMPORTED_LOCATION ${TB_OPENCV_${module}} INTERFACE_INCLUDE_DIRECTORIES ${TB_OPENCV_INCLUDE})
endforeach()
tb_optional(OPENCV "${found}" "plugins for images"
            "libopencv-{calib3d,features2d,imgcodecs,imgproc,video,videoio}-dev")

# Ceres's CMake package needs libunwind-dev, which Debian cannot install beside libc++.
find_path(TB_CERES_INCLUDE ceres/manifold.h)
find_library(TB_CERES ceres)
find_library(TB_GLOG glog)
set(found OFF)
if(TB_CERES_INCLUDE AND TB_CERES AND TB_GLOG)
  set(found ON)
  add_library(ceres::ceres UNKNOWN IMPORTED)
  set_target_properties(ceres::ceres PROPERTIES IMPORTED_LOCATION ${TB_CERES}
    INTERFACE_INCLUDE_DIRECTORIES ${TB_CERES_INCLUDE} INTERFACE_LINK_LIBRARIES ${TB_GLOG})
endif()
tb_optional(CERES "${found}" "the smoother's Ceres solver" libceres-dev)

# LibTorch's CMake package needs those of protobuf and more, so find its libraries.
find_path(TB_TORCH_INCLUDE torch/script.h)
find_library(TB_TORCH torch_cpu)
find_library(TB_C10 c10)
set(found OFF)
if(TB_TORCH_INCLUDE AND TB_TORCH AND TB_C10)
  set(found ON)
  add_library(torch::cpu UNKNOWN IMPORTED)
  set_target_properties(torch::cpu PROPERTIES IMPORTED_LOCATION ${TB_TORCH}
    INTERFACE_INCLUDE_DIRECTORIES "${TB_TORCH_INCLUDE};${TB_TORCH_INCLUDE}/torch/csrc/api/include"
    INTERFACE_LINK_LIBRARIES ${TB_C10})
endif()
tb_optional(TORCH "${found}" "`train` and plugins for TorchScript" libtorch-dev)

# The system's Python, which has Debian's numpy, and not one that comes first on the PATH.
find_program(Python3_EXECUTABLE python3 PATHS /usr/bin NO_DEFAULT_PATH)
find_package(Python3 QUIET COMPONENTS Interpreter Development.Embed)
find_path(TB_PYBIND11_INCLUDE pybind11/embed.h)
set(found OFF)
if(Python3_FOUND AND TB_PYBIND11_INCLUDE)
  set(found ON)
endif()
tb_optional(PYTHON ${found} "plugins that run Python" "pybind11-dev and python3-dev")

pkg_check_modules(geographiclib QUIET IMPORTED_TARGET geographiclib)
tb_optional(GEOGRAPHICLIB "${geographiclib_FOUND}" "plugins for GNSS" libgeographiclib-dev)

# Without one of these libraries, only the files that need it are refused.
pkg_check_modules(zstd QUIET IMPORTED_TARGET libzstd)
pkg_check_modules(lz4 QUIET IMPORTED_TARGET liblz4)
pkg_check_modules(yaml QUIET IMPORTED_TARGET yaml-cpp)
pkg_check_modules(sqlite QUIET IMPORTED_TARGET sqlite3)
find_package(BZip2 QUIET)
tb_optional(ZSTD "${zstd_FOUND}" "readers of zstd chunks" libzstd-dev)
tb_optional(LZ4 "${lz4_FOUND}" "readers of lz4 chunks" liblz4-dev)
tb_optional(BZIP2 "${BZIP2_FOUND}" "readers of bz2 chunks" libbz2-dev)
tb_optional(YAML "${yaml_FOUND}" "readers of calibration files" libyaml-cpp-dev)
tb_optional(SQLITE "${sqlite_FOUND}" "readers of ROS 2 bag folders" libsqlite3-dev)
