#include <fmt/format.h>

#include <tb/sink.hpp>

#include "../../common/camera/codec.hpp"

namespace {

/// Writes images as frames/CHANNEL/NANOSECONDS.png, which `--input` reads back.
class Frames final : public tb::Sink {
 public:
  explicit Frames(tb::Setup& setup) {
    setup.subscribe({"channels", {"*.frames"}, "Channels of images"}, &Frames::write, this);
  }

 private:
  void write(const tb::Image& image) {
    tb::OutputFile file =
        create(fmt::format("frames/{}/{:019}.png", channel().name, image.time_ns));
    file.write(tb::camera::codec().encode_png(image));
    file.close();
  }
};

}  // namespace

TB_PLUGIN(Frames, "frames", "Writes each image as a PNG file")
