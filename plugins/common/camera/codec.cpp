#include <opencv2/imgcodecs.hpp>

#include "matrix.hpp"

namespace tb::camera {
namespace {

Picture decode(std::string_view bytes) {
  try {
    const cv::_InputArray file(reinterpret_cast<const uchar*>(bytes.data()),
                               static_cast<int>(bytes.size()));
    // A calibration is of the sensor's own rows and columns.
    return picture_of(cv::imdecode(
        file, cv::IMREAD_ANYDEPTH | cv::IMREAD_ANYCOLOR | cv::IMREAD_IGNORE_ORIENTATION));
  } catch (const cv::Exception&) {
    return {};
  }
}

std::string encode_png(const Image& image) {
  const cv::Mat matrix(
      static_cast<int>(image.height), static_cast<int>(image.width),
      CV_MAKETYPE(image.bits == 8 ? CV_8U : CV_16U, static_cast<int>(image.channels)),
      const_cast<void*>(image.pixels.data));
  std::vector<uchar> file;
  cv::imencode(".png", matrix, file);
  return {file.begin(), file.end()};
}

}  // namespace
}  // namespace tb::camera

extern "C" __attribute__((visibility("default")))
const tb::camera::Codec kTruebearingImageCodec{tb::camera::decode, tb::camera::encode_png};
