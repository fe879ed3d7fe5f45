target_link_libraries(bench_odometry PRIVATE tb_smoother)
target_compile_definitions(bench_odometry PRIVATE $<$<BOOL:${TB_HAS_CERES}>:TB_HAS_CERES>)
