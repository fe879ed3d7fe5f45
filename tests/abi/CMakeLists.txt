tb_test(abi SOURCES abi_test.cpp LINK tb_math)

# It sees the frozen headers and nothing else of this tree.
add_library(frozen_plugin MODULE frozen_plugin.c)
target_include_directories(frozen_plugin PRIVATE v1_0)
set_target_properties(frozen_plugin PROPERTIES C_STANDARD 99 PREFIX "" OUTPUT_NAME tb_detector_frozen)
add_dependencies(test_abi frozen_plugin)
