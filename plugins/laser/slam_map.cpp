#include <fmt/format.h>

#include <tb/laser.hpp>
#include <tb/sink.hpp>

#include "slam/plane.hpp"

namespace tb::laser {
namespace {

/// Writes the path in TUM format, and the map as ROS's map server reads it.
class MapFiles final : public Sink {
 public:
  explicit MapFiles(Setup& setup) {
    setup.subscribe({"input", {"*.map"}, "The result of SLAM", TB_READ_ONE}, &MapFiles::write,
                    this);
  }

 private:
  /// Made now, so that a map of the user's own stops the run before it begins.
  void start() override {
    for (const char* name : {"slam_path.tum", "map.pgm", "map.yaml"}) save(name, "");
  }

  void write(const SlamMap& map) {
    std::string lines;
    for (const auto& waypoint : elements<SlamMap::Waypoint>(map.path)) {
      const Pose pose = Pose2::of(waypoint.pose).at(waypoint.time_ns);
      append_seconds(lines, pose.time_ns);
      lines += fmt::format(" {:.6f} {:.9f}\n", fmt::join(pose.p_frame_body_m, " "),
                           fmt::join(pose.q_frame_body, " "));
    }
    save("slam_path.tum", lines);
    save("map.pgm", fmt::format("P5\n{} {}\n255\n", map.width, map.height),
         {static_cast<const char*>(map.cells.data), map.cells.size});
    save("map.yaml", fmt::format("format_version: 1\nimage: map.pgm\nresolution: {}\n"
                                 "origin: [{:.4f}, {:.4f}, 0.0]\nnegate: 0\n"
                                 "occupied_thresh: 0.65\nfree_thresh: 0.196\n",
                                 map.cell_m, map.corner_m[0], map.corner_m[1]));
  }

  void save(const char* name, std::string_view text, std::string_view bytes = "") const {
    OutputFile file = create(name);
    file.write(text);
    file.write(bytes);
    file.close();
  }
};

}  // namespace
}  // namespace tb::laser

TB_PLUGIN(tb::laser::MapFiles, "slam_map", "Writes slam_path.tum, map.pgm and map.yaml")
