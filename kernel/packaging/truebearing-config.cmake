# find_package(truebearing) gives tb_add_plugin, tb_add_test, truebearing_PREFIX and the targets
# truebearing::sdk, ::math and ::learned. The component `kernel` adds ::kernel and ::testing, if
# their libraries are found.
include(CMakeFindDependencyMacro)
get_filename_component(truebearing_PREFIX "${CMAKE_CURRENT_LIST_DIR}/../../.." ABSOLUTE)
find_dependency(Eigen3 3.4 NO_MODULE)

# The SDK is linked into each plugin, so the two must agree on how std and Eigen types are laid out.
if(TARGET truebearing::sdk)
  # found before
elseif(TB_SDK_FROM_SOURCE OR CMAKE_CXX_FLAGS MATCHES "-stdlib=libc|-march=|-mavx|-D_GLIBCXX_|-DEIGEN_")
  add_subdirectory("${truebearing_PREFIX}/share/truebearing/sdk" "${CMAKE_BINARY_DIR}/truebearing-sdk")
else()
  include("${CMAKE_CURRENT_LIST_DIR}/sdk.cmake")
endif()
include("${truebearing_PREFIX}/share/truebearing/sdk/cmake/TruebearingPlugin.cmake")

find_package(Boost 1.74 QUIET COMPONENTS filesystem)
find_package(fmt QUIET)
find_package(spdlog QUIET)
find_package(tomlplusplus QUIET)
find_package(PkgConfig QUIET)
if(PkgConfig_FOUND)
  pkg_check_modules(xxhash QUIET IMPORTED_TARGET libxxhash)
endif()
if(Boost_FOUND AND fmt_FOUND AND spdlog_FOUND AND tomlplusplus_FOUND AND xxhash_FOUND AND
   NOT CMAKE_CXX_FLAGS MATCHES "-stdlib=libc|-D_GLIBCXX_DEBUG")
  include("${CMAKE_CURRENT_LIST_DIR}/kernel.cmake")
  set(truebearing_kernel_FOUND TRUE)
elseif(truebearing_FIND_REQUIRED_kernel)
  set(truebearing_FOUND FALSE)
  set(truebearing_NOT_FOUND_MESSAGE "The kernel needs libstdc++, libboost-filesystem-dev, \
libspdlog-dev, libtomlplusplus-dev, libxxhash-dev and pkgconf.")
endif()
