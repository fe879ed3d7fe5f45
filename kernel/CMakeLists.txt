find_package(Boost 1.74 REQUIRED COMPONENTS filesystem)
find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(spdlog REQUIRED)
find_package(tomlplusplus REQUIRED)
pkg_check_modules(xxhash REQUIRED IMPORTED_TARGET GLOBAL libxxhash)

add_library(tb_kernel STATIC
  core/src/assembly.cpp core/src/catalog.cpp core/src/clock.cpp
  core/src/dispatcher.cpp core/src/engine.cpp core/src/fault_bus.cpp core/src/fault_ledger.cpp
  core/src/host.cpp core/src/journal.cpp core/src/parameters.cpp core/src/pipeline.cpp
  core/src/rewinder.cpp core/src/sensors.cpp core/src/wire.cpp core/src/wiring.cpp
  config/banks.cpp config/config.cpp folder/earlier_run.cpp folder/hash.cpp
  folder/moved_inputs.cpp folder/run_folder.cpp folder/staging.cpp)
add_library(truebearing::kernel ALIAS tb_kernel)
target_include_directories(tb_kernel PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/core/include>)
# A wide load of what was just stored in halves stalls, and each message is just such a thing.
set_source_files_properties(core/src/dispatcher.cpp core/src/host.cpp core/src/journal.cpp
  PROPERTIES COMPILE_OPTIONS -fno-tree-slp-vectorize)
target_compile_definitions(tb_kernel PRIVATE TB_VERSION="${PROJECT_VERSION}")
target_link_libraries(tb_kernel
  PUBLIC tb_sdk
  PRIVATE Boost::filesystem ${CMAKE_DL_LIBS} fmt::fmt $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>
          PkgConfig::xxhash spdlog::spdlog tomlplusplus::tomlplusplus)

# The test kit. It is apart from the SDK because it runs the kernel.
add_library(tb_testing STATIC testing/rig.cpp)
add_library(truebearing::testing ALIAS tb_testing)
target_include_directories(tb_testing
  PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/testing/include>)
target_link_libraries(tb_testing PUBLIC tb_kernel)

add_executable(truebearing
  cli/arguments.cpp cli/choose.cpp cli/dry_run.cpp cli/inspect.cpp cli/main.cpp cli/manual.cpp
  cli/logged.cpp cli/narrate.cpp cli/plugins.cpp cli/run.cpp cli/tools.cpp
  cli/validator/checks.cpp cli/validator/host.cpp cli/validator/jacobians.cpp
  cli/validator/stage.cpp cli/validator/tape.cpp cli/validator/validator.cpp)
add_executable(truebearing::command ALIAS truebearing)
target_compile_definitions(truebearing PRIVATE TB_VERSION="${PROJECT_VERSION}")
target_link_libraries(truebearing PRIVATE tb_kernel tb_math CLI11::CLI11 fmt::fmt
  nlohmann_json::nlohmann_json spdlog::spdlog)
