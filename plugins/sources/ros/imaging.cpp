#include "../../common/camera/codec.hpp"
#include "topic.hpp"

namespace tb::ros {
namespace {

/// Where blue, green and red, or the one grey value, are within a pixel.
struct PixelFormat {
  std::uint32_t values;
  std::uint32_t bytes;
  std::vector<std::uint32_t> picks;
};

const PixelFormat* pixel_format(std::string_view encoding) {
  static const std::map<std::string_view, PixelFormat> kFormats{
      {"mono8", {1, 1, {0}}},        {"8UC1", {1, 1, {0}}},         {"mono16", {1, 2, {0}}},
      {"16UC1", {1, 2, {0}}},        {"bgr8", {3, 1, {0, 1, 2}}},   {"8UC3", {3, 1, {0, 1, 2}}},
      {"rgb8", {3, 1, {2, 1, 0}}},   {"bgra8", {4, 1, {0, 1, 2}}},  {"8UC4", {4, 1, {0, 1, 2}}},
      {"rgba8", {4, 1, {2, 1, 0}}},  {"bgr16", {3, 2, {0, 1, 2}}},  {"rgb16", {3, 2, {2, 1, 0}}},
      {"bgra16", {4, 2, {0, 1, 2}}}, {"rgba16", {4, 2, {2, 1, 0}}}, {"yuv422", {2, 1, {1}}},
      {"uyvy", {2, 1, {1}}},         {"yuv422_yuy2", {2, 1, {0}}},  {"yuyv", {2, 1, {0}}}};
  if (encoding.starts_with("bayer_")) encoding = encoding.ends_with("16") ? "mono16" : "mono8";
  const auto found = kFormats.find(encoding);
  return found == kFormats.end() ? nullptr : &found->second;
}

std::vector<std::uint8_t> repack(const Image& image, const PixelFormat& format, log::Bytes data,
                                 std::size_t step, bool is_big_endian) {
  const std::size_t row_size = std::size_t{image.width} * image.channels * format.bytes;
  const std::uint32_t flip = is_big_endian ? format.bytes - 1 : 0;
  const bool is_ours = format.values == image.channels && format.picks[0] == 0 && flip == 0;
  std::vector<std::uint8_t> pixels(row_size * image.height);
  for (std::size_t row = 0; row < image.height; ++row) {
    const char* from = &data[row * step];
    std::uint8_t* to = &pixels[row * row_size];
    if (is_ours) std::memcpy(to, from, row_size);
    for (std::size_t x = 0; !is_ours && x < image.width;
         ++x, from += format.values * format.bytes) {
      for (const std::uint32_t pick : format.picks) {
        for (std::uint32_t i = 0; i < format.bytes; ++i) {
          *to++ = static_cast<std::uint8_t>(from[(pick * format.bytes) + (i ^ flip)]);
        }
      }
    }
  }
  return pixels;
}

log::Stream* camera_stream(log::Contents* log, const std::string& topic) {
  const int rank = mentions(topic, {"depth", "disparity"}) ? log::Role::kOnRequest : 0;
  // By name and not by count, so that the left of a stereo pair is always first.
  const std::size_t digit = topic.find_first_of("0123456789");
  const int order =
      (mentions(topic, {"right"}) ? 10 : 0) + (digit < topic.size() ? topic[digit] - '0' : 0);
  return &log->stream<Image>(
      {"cam", topic, 0, "", rank, order, topic.substr(0, topic.rfind("/compressed"))});
}

Converter image(log::Contents* log, const std::string& topic) {
  auto* stream = camera_stream(log, topic);
  return {stream, [=](Wire& wire, Time time_ns) {
            camera::Picture picture{{.time_ns = time_ns}};
            Image& it = picture.image;
            it.height = wire.read<std::uint32_t>();
            it.width = wire.read<std::uint32_t>();
            const log::Bytes encoding = wire.text();
            const bool is_big_endian = wire.read<std::uint8_t>() != 0;
            const std::size_t step = wire.read<std::uint32_t>();
            const log::Bytes data = wire.bytes();
            if (!wire.ok() || it.width == 0 || it.height == 0) return false;
            const PixelFormat* format = pixel_format(encoding);
            if (format == nullptr) {
              log->caution(log->path.string() + ": left out " + topic + ", whose pixels are '" +
                           std::string(encoding.substr(0, 32)) + "'");
              return true;
            }
            if (step < std::size_t{it.width} * format->values * format->bytes ||
                data.size() < step * it.height) {
              return false;
            }
            it.channels = static_cast<std::uint32_t>(format->picks.size());
            it.bits = 8 * format->bytes;
            if (log->wants(*stream)) picture.own(repack(it, *format, data, step, is_big_endian));
            log->emit(*stream, it, kNever, picture.pixels);
            return true;
          }};
}

Converter compressed_image(log::Contents* log, const std::string& topic) {
  auto* stream = camera_stream(log, topic);
  return {stream, [=](Wire& wire, Time time_ns) {
            wire.text();
            const log::Bytes data = wire.bytes();
            if (!wire.ok()) return false;
            camera::Picture picture;
            if (log->wants(*stream)) {
              picture = camera::codec().decode(data);
              if (!picture)
                log->caution(log->path.string() + ": left out images of " + topic +
                             " that cannot be decoded");
            }
            picture.image.time_ns = time_ns;
            log->emit(*stream, picture.image, kNever, picture.pixels);
            return true;
          }};
}

/// A CameraInfo describes the whole sensor, and ends with how its images are binned and cropped.
void fit_to_images(Wire wire, CameraCalibration& camera) {
  std::array<std::uint32_t, 6> values{};
  for (std::uint32_t& value : values) value = wire.read<std::uint32_t>();
  const auto [bin_x, bin_y, left, top, height, width] = values;
  const std::array bins{std::max(bin_x, 1U), std::max(bin_y, 1U)};
  const std::array corner{left, top};
  camera.width = (width > 0 ? width : camera.width) / bins[0];
  camera.height = (height > 0 ? height : camera.height) / bins[1];
  for (std::size_t i = 0; i < 2; ++i) {
    camera.focal_px[i] /= bins[i];
    camera.centre_px[i] = (camera.centre_px[i] - corner[i]) / bins[i];
  }
}

Converter camera_info(log::Contents* log, const std::string& topic) {
  return {nullptr, [=, prefix = namespace_of(topic)](Wire& wire, Time /*time_ns*/) {
            CameraCalibration raw;
            raw.height = wire.read<std::uint32_t>();
            raw.width = wire.read<std::uint32_t>();
            CameraCalibration rectified = raw;
            const log::Bytes model = wire.text();
            if (model == "equidistant" || model == "fisheye")
              raw.lens = CameraCalibration::kFisheye;
            for (std::uint32_t i = 0, count = wire.length(sizeof(double)); i < count; ++i) {
              const auto coefficient = wire.read<double>();
              if (i < raw.distortion.size()) {
                raw.distortion[i] = coefficient;
              } else if (coefficient != 0) {
                log->caution(log->path.string() +
                             ": only the first five distortion coefficients of " + topic +
                             " are used");
              }
            }
            const auto k = wire.doubles<9>();
            wire.skip_doubles(9);
            const auto p = wire.doubles<12>();
            raw.focal_px = {k[0], k[4]};
            raw.centre_px = {k[2], k[5]};
            rectified.focal_px = {p[0], p[5]};
            rectified.centre_px = {p[2], p[6]};
            fit_to_images(wire, raw);
            fit_to_images(wire, rectified);
            // A focal length of 0 means that the camera is not calibrated.
            if (wire.ok() && k[0] > 0) log->calibrations.try_emplace(prefix, raw);
            if (wire.ok() && p[0] > 0)
              log->calibrations.try_emplace(prefix + "image_rect", rectified);
            return wire.ok();
          }};
}

Converter laser_scan(log::Contents* log, const std::string& topic) {
  auto* stream = &log->stream<Scan>({"scan", topic, 0, topic});
  return {stream, [=](Wire& wire, Time time_ns) {
            std::array<float, 7> head{};
            for (float& value : head) value = wire.read<float>();
            const auto [first, last, step, beam_time, scan_time, least_m, most_m] = head;
            const std::uint32_t beams = wire.length(sizeof(float));
            if (!wire.ok()) return false;
            Scan scan{time_ns, first, step, most_m};
            Buffer bulk;
            if (log->wants(*stream) && beams > 0) {
              std::vector<float> ranges(beams);
              for (float& range : ranges) {
                range = wire.read<float>();
                if (!(range >= least_m && range < most_m))
                  range = std::numeric_limits<float>::infinity();
              }
              if (step < 0) {
                std::ranges::reverse(ranges);
                scan.first_angle_rad += scan.angle_step_rad * (beams - 1);
                scan.angle_step_rad = -step;
              }
              bulk = Buffer(std::move(ranges));
              scan.ranges_m = bulk.view();
            }
            log->emit(*stream, scan, kNever, bulk);
            return true;
          }};
}

}  // namespace

Converter imaging_converter(log::Contents& contents, const std::string& topic,
                            std::string_view type) {
  if (type == "sensor_msgs/Image") return image(&contents, topic);
  if (type == "sensor_msgs/CompressedImage") return compressed_image(&contents, topic);
  if (type == "sensor_msgs/CameraInfo") return camera_info(&contents, topic);
  if (type == "sensor_msgs/LaserScan") return laser_scan(&contents, topic);
  return {};
}

}  // namespace tb::ros
