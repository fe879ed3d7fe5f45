#include "settings.hpp"

namespace tb::smoother {
namespace {

Solver read_solver(Setup& setup) {
  if (setup.choice("solver.method", {"lmpcg", "ceres"}, "Both reach the same optimum") == "lmpcg")
    return solve_lmpcg;
#ifdef TB_HAS_CERES
  return solve_ceres;
#else
  setup.refuse("solver.method", "this build has no Ceres; install libceres-dev and build again");
  return solve_lmpcg;
#endif
}

SolverSettings read_solver_settings(Setup& setup) {
  const SolverSettings usual;
  return {setup.integer("solver.max_iterations", usual.max_iterations, between(1, 1000),
                        "For each frame; five times as many while it starts"),
          setup.number("solver.tolerance", usual.tolerance, between(0, 1),
                       "It stops once a step lowers the cost by less than this share"),
          setup.number("solver.relinearise_above", usual.relinearise_above, between(0, 1),
                       "Change, in radians or as a share, that renews a slope; 0 renews all"),
          setup.integer("solver.max_pcg_iterations", usual.max_pcg_iterations, between(0, 1000),
                        "Before it factorises afresh")};
}

LandmarkSettings read_landmark_settings(Setup& setup) {
  const LandmarkSettings usual;
  return {setup.number("nominal_depth", usual.nominal_depth_m, positive("m"),
                       "Of the scene, until parallax or a range finder shows it"),
          setup.number("min_parallax", usual.min_parallax_rad, between(0, 1, "rad"),
                       "Below which a depth cannot be seen"),
          setup.number("outlier_limit", usual.outlier_sigmas, positive("sigmas"),
                       "A sighting further off after a solve is dropped"),
          setup.flag("range_priors", usual.range_priors, "Use the ranges that features come with"),
          setup.flag("carry_roots", usual.carry_roots,
                     "Keep a feature's first ray when its frame is marginalised, rather than start "
                     "from a later one")};
}

SelectionSettings read_selection(Setup& setup) {
  const SelectionSettings usual;
  return {setup.flag("selection.triangulation", usual.triangulation,
                     "Check features before they get in; all other checks need it"),
          setup.flag("selection.ransac", usual.ransac, "Triangulate on the sightings that agree"),
          setup.flag("selection.depth_sign", usual.depth_sign, "Refuse those behind the camera"),
          setup.flag("selection.hover_fallback", usual.hover_fallback,
                     "Take those with no parallax while too few are in view"),
          setup.integer("selection.min_observations", usual.min_observations, between(2, 100),
                        "Frames that a feature waits"),
          setup.duration("selection.timeout", 0.05, "Or this long after its track has ended"),
          setup.number("selection.reprojection_limit", usual.reprojection_sigmas,
                       at_least(0, "sigmas"), "A sighting further off is dropped; 0 for no limit"),
          setup.number("selection.range_agreement", usual.range_agreement, at_least(0),
                       "Share by which triangulation and range may differ; 0 for no limit"),
          setup.number("selection.best_share", usual.best_share, between(0, 1),
                       "Of many that pass, the best conditioned share gets in"),
          setup.integer("selection.max_new", usual.max_new, between(1, 10000), "For each frame"),
          setup.integer("selection.min_landmarks", usual.min_landmarks, between(1, 10000),
                        "Fewer in view are too few"),
          setup.integer("selection.max_landmarks", usual.max_landmarks, between(1, 2000),
                        "In view at once")};
}

}  // namespace

WindowSettings read_window_settings(Setup& setup) {
  const WindowSettings usual;
  return {setup.integer("keyframe_every", usual.group_size, between(1, 30),
                        "Frames that share one set of biases"),
          setup.integer("keyframes", usual.groups, between(1, 10),
                        "Kept in the window, behind the newest"),
          read_solver(setup),
          read_solver_settings(setup),
          read_landmark_settings(setup),
          read_selection(setup)};
}

}  // namespace tb::smoother
