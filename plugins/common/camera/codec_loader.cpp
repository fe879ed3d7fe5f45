#include <dlfcn.h>

#include <filesystem>
#include <stdexcept>

#include "codec.hpp"

namespace tb::camera {
namespace {

const Codec* load_from_beside_this_plugin() {
  Dl_info self{};
  dladdr(reinterpret_cast<void*>(&load_from_beside_this_plugin), &self);
  const auto path = std::filesystem::path(self.dli_fname).parent_path() / "heavy/image_codec.so";
  // It is never closed: pixels that it made are freed by its code.
  void* library = dlopen(path.c_str(), RTLD_LAZY | RTLD_LOCAL);
  const void* found = library != nullptr ? dlsym(library, "kTruebearingImageCodec") : nullptr;
  if (found == nullptr) {
    throw std::runtime_error(std::string("image files need a build with OpenCV: ") + dlerror());
  }
  return static_cast<const Codec*>(found);
}

}  // namespace

const Codec& codec() {
  static const Codec* const kCodec = load_from_beside_this_plugin();
  return *kCodec;
}

}  // namespace tb::camera
