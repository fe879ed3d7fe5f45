#include <cerrno>
#include <system_error>
#include <tb/sink.hpp>

namespace tb {

OutputFile::OutputFile(std::filesystem::path path)
    : path_(std::move(path)), file_(std::fopen(path_.c_str(), "wbe")) {
  if (!file_) fail();
}

void OutputFile::write(std::string_view bytes) {
  if (std::fwrite(bytes.data(), 1, bytes.size(), file_.get()) != bytes.size()) fail();
}

void OutputFile::close() {
  if (!file_) return;
  const bool lost_some = std::ferror(file_.get()) != 0;  // when a live run flushed it
  errno = EIO;
  if (std::fclose(file_.release()) != 0 || lost_some) fail();
}

void OutputFile::fail() const {
  throw std::system_error(errno, std::generic_category(),
                          "cannot write " + path_.filename().string());
}

OutputFile Sink::create(const std::string& name) const {
  const char* path = host()->output_path(host(), name.c_str());
  if (path == nullptr) throw std::runtime_error("cannot make '" + name + "' in the run's folder");
  return OutputFile(path);
}

}  // namespace tb
