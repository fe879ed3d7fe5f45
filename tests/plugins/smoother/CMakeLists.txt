tb_test(smoother SOURCES smoother_test.cpp window_test.cpp LINK tb_smoother tb_pose_models)
target_compile_definitions(test_smoother PRIVATE $<$<BOOL:${TB_HAS_CERES}>:TB_HAS_CERES>)
# Unoptimised copies of Eigen's functions would take the place of the smoother's own.
target_compile_options(test_smoother PRIVATE -O1)
