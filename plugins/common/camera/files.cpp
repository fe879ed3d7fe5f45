#include "files.hpp"

#include "../log/file.hpp"

namespace tb::camera {

bool is_image_file(const std::filesystem::path& path) {
  using namespace std::string_view_literals;
  const std::string head = log::head_of(path, 12);
  if (head.size() < 12) return false;
  for (const auto magic : {"\x89PNG"sv, "\xFF\xD8\xFF"sv, "II*\0"sv, "MM\0*"sv}) {
    if (head.starts_with(magic)) return true;
  }
  return (head.starts_with("BM") && head.substr(6, 4) == "\0\0\0\0"sv) ||
         (head.starts_with("RIFF") && head.ends_with("WEBP")) ||
         (head[0] == 'P' && "2356"sv.find(head[1]) != std::string::npos &&
          std::isspace(head[2]) != 0);
}

Picture read_image_file(const std::filesystem::path& path) {
  if (!is_image_file(path)) return {};
  log::File file(path);
  if (file.size() > log::kLargestRecord) file.refuse(0, "it is larger than the limit of 512 MiB");
  return codec().decode(file.peek(file.size()));
}

std::string own_channel(const Setup& setup, const std::string& fallback) {
  std::string name = setup.name();
  const bool is_log =
      name.starts_with("log") && name.find_first_not_of("0123456789", 3) == std::string::npos;
  return is_log ? fallback : name;
}

}  // namespace tb::camera
