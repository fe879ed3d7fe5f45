# What users do outside the checkout. Each script takes the build folder.
function(tb_outside_test name script)
  add_test(NAME Outside.${name}
           COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/${script} ${PROJECT_BINARY_DIR} ${ARGN})
  set_tests_properties(Outside.${name} PROPERTIES SKIP_RETURN_CODE 77 TIMEOUT 1800)
endfunction()

foreach(kind source fault sensor estimator diagnosis mitigation sink tool)
  tb_outside_test(ANew_${kind}_BuildsAndRuns new_plugin.sh ${kind})
endforeach()
tb_outside_test(TheCppTutorialWorks tutorial_cpp.sh) # which covers the detector
tb_outside_test(AProgramEmbedsTheKernel embedding.sh)
tb_outside_test(OtherCompilersGiveTheSameResults toolchains.sh)
tb_outside_test(ThePackagesWork packages.sh)
if(TB_HAS_PYTHON)
  tb_outside_test(TheTutorialWorks tutorial.sh)
  tb_outside_test(PipInstallsThePackage python.sh)
endif()
tb_outside_test(ACloneRunsTheDemo clone.sh)

# Here they meet our warnings, and get the compile commands that the linter needs.
file(GLOB sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/examples/*/*.cpp)
add_library(examples OBJECT ${sources})
target_compile_definitions(examples PRIVATE TRUEBEARING_PREFIX="")
target_compile_options(examples PRIVATE -O0)
target_link_libraries(examples PRIVATE tb_math tb_testing GTest::gtest)
