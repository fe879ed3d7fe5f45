#pragma once

#include <opencv2/core.hpp>

#include "codec.hpp"

namespace tb::camera {

/// A copy; empty unless the matrix is grey or BGR, of 8 or 16 bits.
inline Picture picture_of(const cv::Mat& matrix) {
  if (matrix.empty() || (matrix.depth() != CV_8U && matrix.depth() != CV_16U) ||
      (matrix.channels() != 1 && matrix.channels() != 3)) {
    return {};
  }
  std::vector<std::uint8_t> bytes(matrix.total() * matrix.elemSize());
  matrix.copyTo(cv::Mat(matrix.size(), matrix.type(), bytes.data()));
  Picture picture{
      {0, static_cast<std::uint32_t>(matrix.cols), static_cast<std::uint32_t>(matrix.rows),
       static_cast<std::uint32_t>(matrix.channels()), matrix.depth() == CV_8U ? 8U : 16U}};
  picture.own(std::move(bytes));
  return picture;
}

}  // namespace tb::camera
